"""The parts of the built-ins that need numpy.

The topics in the folder above are imported at every start. They import these modules, and any
other that needs numpy, inside a function, so that plain Prolog starts quickly.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from prism_kernel.program.engine import Engine
from prism_kernel.search.flags import ATOMS, Detail
from prism_kernel.syntax.terms import Term

if TYPE_CHECKING:
    from prism_kernel.builtins.numeric.inference import Inference


def infer(m: Engine, goal: Term, detail: Detail = ATOMS, **options: bool) -> Inference:
    """Search for the explanations of a goal. `Inference` describes the options."""
    from prism_kernel.builtins.numeric.inference import Inference

    return Inference(m, goal, detail, **options)
