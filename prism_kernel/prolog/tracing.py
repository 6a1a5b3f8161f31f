"""This is defined in `expansion.py`."""

from prism_kernel.prolog.expansion import Tracer

__all__ = ["Tracer"]
