"""The earlier place of these names, for the modules that still import them from here."""

from prism_kernel.program.engine import Remarks

__all__ = ["Remarks"]
