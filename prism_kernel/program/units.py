"""The earlier place of these names, for the modules that still import them from here."""

from prism_kernel.program.loader import read_unit
from prism_kernel.program.queries import read_query

__all__ = ["read_query", "read_unit"]
