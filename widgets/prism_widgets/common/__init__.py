"""What several widgets share. It is no widget itself."""
