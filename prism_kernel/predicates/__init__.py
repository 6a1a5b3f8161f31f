"""PRISM's built-ins: thin bindings that return terms and views."""

import prism_kernel.prolog.builtins  # noqa: F401 - declares Prolog's own
from prism_kernel.prolog.registry import import_topics

import_topics(__name__, __path__)
