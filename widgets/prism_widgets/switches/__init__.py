"""The parameters of switches as bars."""
