"""The observations that learning explains."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from prism_kernel.errors import PrismError
from prism_kernel.learning.fam import ExpectedTrials
from prism_kernel.prolog.unify import sort_terms, variant_key
from prism_kernel.search.explanations import Explanations
from prism_kernel.syntax.lists import make_list
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief


@dataclass(frozen=True)
class Condition:
    """Some observations were made by trying until a try succeeded; failed tries went unseen.

    For fgEM, `goal` holds when a try fails. For FAM, `succeeds` is true and `goal` holds when a try
    succeeds. `explain` then gives its graph, and the expected number of trials in any try.
    """

    goal: Term
    observations: float
    succeeds: bool = False
    explain: Callable[[], tuple[Explanations, ExpectedTrials]] | None = None


@dataclass
class Data:
    """Goals, which may repeat, each with the number of times that it was seen."""

    goals: list[Term] = field(default_factory=list)
    counts: list[float] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    items: list[int] = field(default_factory=list)  # where each goal stood in what the user gave
    place: Callable[[int], str] = lambda item: f"item {item + 1} of the data"

    def item(self, index: int) -> int:
        return self.items[index] if self.items else index

    def describe(self, index: int) -> str:
        return f"{brief(self.goals[index])} ({self.place(self.item(index))})"

    def distinct(self) -> dict[int, float]:
        """The index at which each distinct goal first occurs, with its total count."""
        firsts: dict[Hashable, int] = {}
        totals: dict[int, float] = {}
        for index, (goal, count) in enumerate(zip(self.goals, self.counts, strict=True)):
            first = firsts.setdefault(variant_key(goal), index)
            totals[first] = totals.get(first, 0) + count
        return totals

    def tally(self) -> list[tuple[Term, float]]:
        """The distinct goals in the standard order, with their counts."""
        pairs = [(self.goals[index], total) for index, total in self.distinct().items()]
        return sort_terms(pairs, key=lambda pair: pair[0])

    def listed_goals(self) -> Term:
        return make_list(copy(goal) for goal, _ in self.tally())

    def listed_counts(self) -> Term:
        """`[Goal,Count,Percentage]` for each distinct goal."""
        total = sum(self.counts)
        return make_list(make_list([copy(g), n, n / total * 100]) for g, n in self.tally())


class Unexplained(PrismError):
    """The model cannot produce these goals of the data."""

    def __init__(self, data: Data, goals: list[int]) -> None:
        others = f" Nor can it produce {len(goals) - 1} more of them." if len(goals) > 1 else ""
        self.goal = data.goals[goals[0]]
        self.item = data.item(goals[0])
        fact = (
            f"The model cannot produce the observation {data.describe(goals[0])}: it has no "
            f"explanation.{others}"
        )
        super().__init__(fact, struct("existence_error", "explanation", self.goal))
        self.hints = ["Check its spelling, and that its values are among the switches' outcomes."]


def observe(terms: Sequence[Term], place: Callable[[int], str] = Data.place) -> Data:
    """Read goals, `count(Goal, N)`, `N times Goal` and `failure`."""
    data, fails = Data(place=place), False
    for item, term in enumerate(terms):
        goal, count = _counted(copy(term))
        if type(count) is not int or not 0 < count < 2**1000:
            raise PrismError(
                f"The count in {brief(term)} ({place(item)}) must be a positive integer.",
                struct("type_error", "positive_integer", count),
            )
        if not isinstance(goal, Struct | str) or is_struct(goal, ".", 2):
            raise PrismError(
                f"The observation {brief(goal)} ({place(item)}) is not a goal. An observation is "
                "a call of the model, such as coin(head) or count(coin(head), 3).",
                struct("type_error", "callable", goal),
            )
        if goal == "failure":
            fails = True
        else:
            data.goals.append(goal)
            data.counts.append(count)
            data.items.append(item)
    if not data.goals:
        raise PrismError(
            "There are no observations to learn from. Give at least one goal.",
            struct("domain_error", "non_empty_list", "[]"),
        )
    if fails:
        data.conditions.append(Condition("failure", sum(data.counts)))
    return data


def _counted(term: Term) -> tuple[Term, Term]:
    if is_struct(term, "count", 2) or (is_struct(term, "goal", 2) and type(term.args[1]) is int):
        return deref(term.args[0]), deref(term.args[1])
    if is_struct(term, "times", 2):
        return deref(term.args[1]), deref(term.args[0])
    return term, 1
