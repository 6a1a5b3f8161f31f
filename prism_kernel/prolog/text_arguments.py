"""These are defined in `arguments.py`."""

from prism_kernel.prolog.arguments import as_file_name, as_text, codes, read_options

__all__ = ["as_file_name", "as_text", "codes", "read_options"]
