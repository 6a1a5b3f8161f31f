"""Views in, pictures out.

The views of `prism_kernel.views.NAME` are drawn by `prism_widgets.NAME`, which is imported when
the first of them is shown. JavaScript and CSS are in `static/`.
"""

from prism_widgets.registry import Picture, Still, draw, draws

__all__ = ["Picture", "Still", "draw", "draws"]
