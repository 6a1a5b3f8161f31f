"""Prolog's built-ins, one topic a module."""

from prism_kernel.prolog.registry import import_topics

import_topics(__name__, __path__)
