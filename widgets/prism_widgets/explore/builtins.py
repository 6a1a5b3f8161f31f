"""The built-in explore/1."""

from prism_kernel.builtins.pictures import builtin
from prism_kernel.program.engine import Engine
from prism_kernel.syntax.goals import Goal


@builtin("explore(:Goal)")
def explore(m: Engine, goal: Goal) -> None:
    """Show the probabilities of Goal's answers, with a slider for each parameter.

    The answers and the support graph follow the sliders, with no new search. The model changes
    only when you press Apply.
    """
    from prism_widgets.explore.answers import show_answers

    show_answers(m, goal)
