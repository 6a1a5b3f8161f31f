"""The layers are defined in `machine.py`."""

from prism_kernel.prolog.machine import Layer, Rank, Step, standing

__all__ = ["Layer", "Rank", "Step", "standing"]
