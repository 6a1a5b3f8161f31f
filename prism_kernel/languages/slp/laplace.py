"""The earlier place of these names, for the modules that still import them from here."""

from prism_kernel.languages.slp.lowering import laplace

__all__ = ["laplace"]
