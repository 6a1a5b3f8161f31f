"""Random switches: their outcomes, their parameters, and drawing from them."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import accumulate

from prism_kernel.errors import PrismError
from prism_kernel.program.distributions import (
    DEFAULT_SW,
    alphas_by_default,
    expand_probs,
    expand_pseudo_counts,
    expand_values,
)
from prism_kernel.program.unset import Numbers, Unset, unifiable
from prism_kernel.prolog.arguments import as_list, as_number
from prism_kernel.prolog.changes import FLAGS, PARAMETERS, PROGRAM, RULES, Watch
from prism_kernel.prolog.errors import existence_error
from prism_kernel.prolog.machine import Machine, Sample
from prism_kernel.prolog.unify import identical, variant_key
from prism_kernel.syntax.terms import (
    CONS,
    NIL,
    Indicator,
    Struct,
    Term,
    Var,
    arguments,
    copy,
    deref,
    indicator,
    is_ground,
    is_struct,
    make_list,
    split_list,
    struct,
)
from prism_kernel.syntax.writer import brief

MOST_UNKNOWN = 1000
BINARY: list[Term] = [1, 0]  # the outcomes of bs/3


def term_key(term: Term) -> Hashable:
    """Like `variant_key`, and quick for the flat terms that most names and outcomes are."""
    term = deref(term)
    if type(term) is str or type(term) is int:
        return term
    if type(term) is Struct:
        key: list[Term] = [term.name]
        for part in term.args:
            while type(part) is Var and part.ref is not None:
                part = part.ref
            if type(part) is not str and type(part) is not int:
                break
            key.append(part)
        else:
            return tuple(key)
    return (None, variant_key(term))


def expand_outcomes(m: Machine, name: Term, declared: Term) -> list[Term]:
    """The outcomes in a declaration, with its ranges written out."""
    values = expand_values(m, declared)
    counts = Counter(map(term_key, values))
    if len(counts) < len(values):
        repeated = next(value for value in values if counts[term_key(value)] > 1)
        hint = "List it once, and give it more weight with set_sw/2."
        if values != as_list(declared):
            hint = "Among outcomes, 1-3 is the range 1,2,3. For a pair, write (1,3) or pair(1,3)."
        raise PrismError(
            f"The switch {brief(name)} lists {brief(repeated)} more than once. {hint}",
            copy(struct("domain_error", "outcomes", declared)),
        )
    return values


class Switch:
    """A distribution over outcomes, with its Dirichlet prior.

    Assign whole lists and never change one in place: then an interrupt cannot leave a switch half
    set. Parameters that were never set take the flags' defaults when they are first read.
    """

    def __init__(self, m: Machine, name: Term, values: list[Term]) -> None:
        self._m, self.name, self.values = m, name, values
        self._unset = m.state(Unset)
        self.fixed = False  # learning leaves the probabilities alone
        self.fixed_prior = False  # variational Bayes leaves the hyperparameters alone
        self.counts: list[float] | None = None  # expected in the last ML or MAP learning
        self.vb_counts: list[float] | None = None  # likewise for variational Bayes
        self.declared: Hashable = None  # the values/3 settings that it was last given
        self.annotated: Hashable = None  # likewise a front end's, which set_sw/2 does not reset
        self._probs: list[float] | None = None
        self._prior: tuple[list[float], list[float]] | None = None  # both, since 1 + d rounds
        self._cumulative: tuple[list[float] | None, list[float]] = ([], [])
        self._places: dict[Hashable, int] | None = None

    def __str__(self) -> str:
        return brief(self.name)

    @property
    def registered(self) -> bool:
        """Whether its numbers were ever set or read. A failed branch of a search does neither."""
        return (
            self._probs is not None or self._prior is not None or self.is_refused("probabilities")
        )

    def is_refused(self, numbers: Numbers) -> bool:
        """Whether a directive failed to set these numbers, and nothing has set them since."""
        present = self._probs if numbers == "probabilities" else self._prior
        return present is None and self._unset.place(self._m, self.name, numbers) is not None

    def forget(self, numbers: Numbers) -> None:
        self._m.changes.note(PARAMETERS)
        if numbers == "probabilities":
            self._probs = None
        else:
            self._prior = None

    @property
    def probs(self) -> list[float]:
        self._m.changes.read(PARAMETERS)
        if self._probs is None:
            self._unset.check(self._m, self.name, "probabilities")
            if self._m.flags[DEFAULT_SW] == "none":  # learning may start anywhere: see `check_set`
                return expand_probs(self._m, "uniform", len(self.values))
            self._probs = expand_probs(self._m, "default", len(self.values))
        return self._probs

    @probs.setter
    def probs(self, probs: Iterable[float]) -> None:
        if self._probs is not None:  # or else nothing can have read them
            self._m.changes.note(PARAMETERS)
        self._probs = list(map(float, probs))
        self._unset.discard(self.name, "probabilities")

    def check_set(self) -> None:
        if self._probs is None and self._m.flags[DEFAULT_SW] == "none":
            self._unset.check(self._m, self.name, "probabilities")
            raise PrismError(
                f"The switch {self} has no probabilities, and the flag default_sw is none. "
                "Set them with set_sw/2, or learn them.",
                struct("existence_error", "distribution", self.name),
            )

    @property
    def alphas(self) -> list[float]:
        """The hyperparameters."""
        return self._read_prior()[0]

    @alphas.setter
    def alphas(self, alphas: Iterable[float]) -> None:
        numbers = list(map(float, alphas))
        self._set_prior(numbers, [alpha - 1 for alpha in numbers])

    @property
    def deltas(self) -> list[float]:
        """The pseudo counts: the hyperparameters less 1."""
        return self._read_prior()[1]

    @deltas.setter
    def deltas(self, deltas: Iterable[float]) -> None:
        numbers = list(map(float, deltas))
        self._set_prior([delta + 1 for delta in numbers], numbers)

    def _set_prior(self, alphas: list[float], deltas: list[float]) -> None:
        if self._prior is not None:
            self._m.changes.note(PARAMETERS)
        self._prior = alphas, deltas
        self._unset.discard(self.name, "pseudo counts")

    def reset_prior(self) -> None:
        """Take the prior that the flags give."""
        numbers = expand_pseudo_counts(self._m, "default", len(self.values), self)
        if alphas_by_default(self._m):
            self.alphas = numbers
        else:
            self.deltas = numbers

    def _read_prior(self) -> tuple[list[float], list[float]]:
        self._m.changes.read(PARAMETERS)
        if self._prior is None:
            self._unset.check(self._m, self.name, "pseudo counts")
            self.reset_prior()
        assert self._prior is not None
        return self._prior

    def complaint(self, value: Term) -> str:
        """Words for a value that is not one of the outcomes."""
        close = get_close_matches(brief(value), list(map(brief, self.values[:1000])), 1)
        return (
            f"{brief(value)} is not an outcome of the switch {self}, which has "
            f"{brief(make_list(self.values[:100]))}."
            + "".join(f" Did you mean {c}?" for c in close)
        )

    def place(self, value: Term) -> int | None:
        """The position of a ground term among the outcomes."""
        if self._places is None:
            self._places = {term_key(v): i for i, v in reversed(list(enumerate(self.values)))}
        return self._places.get(term_key(value))

    def draw(self) -> int:
        """The position of a random outcome."""
        probs, sums = self._cumulative
        if probs is not self._probs:
            self.check_set()
            sums = list(accumulate(self.probs))
            self._cumulative = self._probs, sums
        return bisect_right(sums, self._m.random.random() * sums[-1], 0, len(sums) - 1)


class Switches:
    """The switches in use, kept in step with the program's declarations."""

    def __init__(self, m: Machine) -> None:
        self._m = m
        self._known: dict[Hashable, tuple[Switch, Watch]] = {}  # each with its declaration
        self._groups: set[Hashable] = set()  # those that bs/3 was called with
        # The last samples that were collected, with the probabilities that they came from.
        self.sampled: tuple[list[Term], dict[Switch, list[float]]] | None = None
        self.unknown_outcomes: dict[
            Term, Switch
        ] = {}  # what this query asked of a switch that lacks it
        m.database.advisers.append(self._not_a_goal)

    def get(self, name: Term, binary: bool = False) -> Switch:
        """The switch of this name. `binary` says that it is a group of bs/3."""
        key = term_key(name)
        known = self._known.get(key)
        if known is not None and not known[1].changed():
            return known[0]
        if binary:
            self._groups.add(key)
        if (switch := self.find(name)) is None:
            raise self.undeclared(name)
        return switch

    def find(self, name: Term) -> Switch | None:
        """Like `get`, with None for an undeclared switch."""
        switch, watch = self._known.get(key := term_key(name), (None, None))
        if watch and not watch.changed():
            return switch
        name = _ground_name(name)
        watch = Watch(self._m.changes, *([RULES] if self.is_constant(name) else [*PROGRAM, FLAGS]))
        with watch.reading():
            if (values := self._outcomes(name, key)) is None:
                return None  # its parameters wait, in case the declaration comes back
            if switch is None or list(map(term_key, values)) != list(map(term_key, switch.values)):
                switch = Switch(self._m, name, values)
            self._annotate(switch)
        self._known[key] = switch, watch
        return switch

    def has_settings(self, name: Term) -> bool:
        """Whether values/3 has given this switch its numbers."""
        known = self._known.get(term_key(name))
        return known is not None and known[0].declared is not None

    def is_constant(self, name: Term) -> bool:
        """Whether only facts declare a switch, so that only an edit can change it."""
        heads = Struct("$values", (name, Var())), Struct("$annotations", (name, Var(), Var()))
        return all(c.body == "true" for head in heads for c in self._m.database.matching(head))

    def _annotate(self, switch: Switch) -> None:
        """Take the probabilities that a front end computes, if they are new."""
        found = self._first(Struct("$annotations", (switch.name, Var(), Var())))
        if found is not None and (key := term_key(found)) != switch.annotated:
            _, probs, status = arguments(found)
            switch.probs = [as_number(p) for p in as_list(probs)]
            switch.fixed, switch.annotated = status == "fixed", key

    def refuse(self, unset: Iterable[tuple[Term, Numbers]], place: str) -> None:
        """The directive at `place` was to set these numbers. Using them is an error until they are.

        A name with variables stands for the switches declared so far that have no such numbers.
        """
        m = self._m
        for name, numbers in unset:
            if is_ground(name):
                m.state(Unset).add(name, numbers, place)
                if known := self._known.get(term_key(name)):
                    known[0].forget(numbers)
                continue
            for declared in self.declared_names():
                if unifiable(m, name, declared := copy(declared)):
                    narrower = is_ground(declared) or isinstance(name, Var)
                    m.state(Unset).add(declared if narrower else name, numbers, place)

    def __iter__(self) -> Iterator[Switch]:
        """The registered switches, but for those whose probabilities were refused."""
        return (switch for switch in self.registered() if not switch.is_refused("probabilities"))

    def registered(self) -> Iterator[Switch]:
        """The registered switches that are still declared, in order of first use."""
        for old, _ in list(self._known.values()):
            if old.registered and (switch := self.find(old.name)) is not None:
                if not switch.registered:  # it has started afresh
                    switch.probs = switch.probs
                yield switch

    def clear(self) -> None:
        """Forget all parameters."""
        self._known, self._groups, self.sampled = {}, set(), None
        self.new_sample()
        self._m.changes.note(PARAMETERS)
        self._m.state(Unset).restore(Unset())

    @contextmanager
    def preserved(self) -> Iterator[None]:
        """Afterwards every switch is as it was, and those that were not yet in use are new."""
        known, rest = dict(self._known), (set(self._groups), self.sampled)
        sample, trials = self._m.sample, dict(self._m.sample.trials)
        numbers = {switch: dict(vars(switch)) for switch, _ in known.values()}
        unset = self._m.state(Unset).saved()
        try:
            yield
        finally:
            for switch, saved in numbers.items():
                vars(switch).update(saved)
            self._known, (self._groups, self.sampled) = known, rest
            self._m.sample, sample.trials = sample, trials
            self._m.changes.note(PARAMETERS)
            self._m.state(Unset).restore(unset)

    def new_sample(self) -> None:
        """Let each named trial be drawn anew."""
        self._m.sample = Sample()

    def outcome(self, switch: Switch, trial: Term) -> Term:
        """The outcome of a named trial in the present sample."""
        key, trials = (switch, term_key(trial)), self._m.sample.trials
        if key not in trials:
            check_trial(switch, trial)
            trials[key] = switch.draw()
        return switch.values[trials[key]]

    def note_if_unknown(self, switch: Switch, value: Term) -> None:
        """Remember a constant that is not among the outcomes, in case the query then fails."""
        if (
            isinstance(value, str | int | float)
            and switch.place(value) is None
            and switch.annotated is None
            and len(self.unknown_outcomes) < MOST_UNKNOWN
        ):
            self.unknown_outcomes.setdefault(value, switch)

    def is_outcome(self, value: Term) -> bool:
        """Whether any switch in use has this outcome."""
        return any(switch.place(value) is not None for switch, _ in self._known.values())

    def declared_with(self, outcome: str) -> Term | None:
        """The name of a switch whose declaration lists this atom."""
        for name, outcomes in self._declarations():
            if outcome in split_list(outcomes)[0]:
                return name
        return None

    def _outcomes(self, name: Term, key: Hashable) -> list[Term] | None:
        if (declared := self._first(Struct("$values", (name, Var())))) is None:
            binary = key in self._groups or self._first(Struct("$bs", (name,)))
            return BINARY if binary else None
        items, end = split_list(found := arguments(declared)[1])
        if not items or end != NIL or not is_ground(found):
            raise PrismError(
                f"The outcomes of the switch {brief(name)} are declared as {brief(found)}. They "
                "must be a list of one or more terms without variables, such as [head,tail]. "
                "A name that starts with a capital is a variable.",
                struct("domain_error", "outcomes", found),
            )
        return expand_outcomes(self._m, name, found)

    def _first(self, goal: Struct) -> Term | None:
        """The first answer to a declaration whose only bound argument is the switch."""
        if (clause := next(self._m.database.matching(goal), None)) is None:
            return None
        head, is_fact = clause.head, clause.body == "true"
        if is_fact and is_ground(head) and identical(arguments(head)[0], goal.args[0]):
            return copy(head)  # each probabilistic fact has two such, so spare the machine
        return next((copy(goal) for _ in self._m.solutions(goal)), None)

    def declared_names(self) -> list[Term]:
        """The names in the declarations, which may hold variables."""
        return [name for name, _ in self._declarations()]

    def _declarations(self) -> list[tuple[Term, ...]]:
        clauses = self._m.database.matching(Struct("$values", (Var(), Var())))
        return [arguments(clause.head) for clause in clauses]

    def _not_a_goal(self, name: Indicator) -> str:
        """Advice on a switch, or an outcome, that was called as a predicate."""
        atom, arity = name
        for switch in self.declared_names():
            if isinstance(switch, Struct | str) and indicator(switch) == name:
                return f"{brief(switch)} is a switch: call it as msw({brief(switch)}, Value)."
        if arity == 0 and (owner := self.declared_with(atom)) is not None:
            return f"It is an outcome. A goal for it is msw({brief(owner)}, {brief(atom)})."
        return ""

    def undeclared(self, name: Term) -> PrismError:
        name = deref(name)
        if isinstance(name, str) and (owner := self.declared_with(name)) is not None:
            hint = f"It is an outcome. The switch comes first: msw({brief(owner)}, {brief(name)})."
            return existence_error("switch", name, hint)
        names = dict.fromkeys(map(brief, self.declared_names()))
        hint = f"Declare its outcomes: values({brief(name)}, [...])."
        if is_struct(name, CONS, 2):
            hint = "The name of the switch comes first, and then the list."
        close = get_close_matches(brief(name), names, 2, 0.6) or [
            other for other in names if other.partition("(")[0] == brief(name).partition("(")[0]
        ]
        if close:
            hint = f"Did you mean {' or '.join(close[:2])}? If not, d{hint[1:]}"
        return existence_error("switch", name, hint)


def _ground_name(name: Term) -> Term:
    if isinstance(deref(name), Var):
        raise PrismError(
            "The switch is a variable that has no value yet. Its name comes first, as in "
            "msw(coin, Value), and starts with a small letter.",
            "instantiation_error",
        )
    if not is_ground(name):
        raise PrismError(
            f"The name of the switch {brief(name)} holds a variable that has no value yet. Give it "
            "one before the switch is used. A name that starts with a capital is a variable.",
            "instantiation_error",
        )
    return copy(name)


def check_trial(switch: Switch, trial: Term) -> None:
    if is_ground(trial):
        return
    if switch.annotated is not None:
        raise PrismError(
            f"The clause {switch} makes a choice for each grounding, but a variable of it has no "
            f"value: they are {brief(trial)}. Bind it in the call, or by a goal in the body.",
            "instantiation_error",
        )
    raise PrismError(
        f"The trial {brief(trial)} of the switch {switch} holds a variable that has no value "
        "yet. Name the trial first, or use msw/2 for a new trial at each call.",
        "instantiation_error",
    )
