"""The call graph under its earlier names."""

from prism_kernel.prolog.call_graph import SWITCHES, Reach
from prism_kernel.prolog.call_graph import CallGraph as Analysis
from prism_kernel.prolog.call_graph import call_graph as analysis

__all__ = ["SWITCHES", "Analysis", "Reach", "analysis"]
