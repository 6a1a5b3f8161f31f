"""The earlier place of these names, for the modules that still import them from here."""

from prism_kernel.errors import explain_failure

__all__ = ["explain_failure"]
