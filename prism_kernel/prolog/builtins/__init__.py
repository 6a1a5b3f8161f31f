"""Prolog's built-ins, one topic a module."""

import prism_kernel.prolog.tabling  # noqa: F401 - it declares the layer and built-ins of `:- table`
