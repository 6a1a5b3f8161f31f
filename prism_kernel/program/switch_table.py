"""Finding a switch by its name, from the declarations that are in force."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from prism_kernel.errors import PrismError
from prism_kernel.program.distributions import expand_values
from prism_kernel.program.gaussian import REAL, Gaussian
from prism_kernel.program.switches import BINARY, Numbers, Switch, Unset, check_trial
from prism_kernel.prolog.arguments import as_list, as_number
from prism_kernel.prolog.changes import FLAGS, PARAMETERS, PROGRAM, RULES, Watch
from prism_kernel.prolog.errors import existence_error
from prism_kernel.prolog.machine import Machine, Sample
from prism_kernel.prolog.unify import identical, term_key, unifiable
from prism_kernel.syntax.goals import Indicator, arguments, indicator
from prism_kernel.syntax.lists import CONS, NIL, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import copy, is_ground
from prism_kernel.syntax.writer import brief

MOST_UNKNOWN = 1000  # unknown outcomes that one query remembers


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


class SwitchTable:
    """The switches in use, kept in step with the program's declarations."""

    def __init__(self, m: Machine) -> None:
        self._m = m
        self._known: dict[Hashable, tuple[Switch, Watch]] = {}  # with a watch on its declaration
        # Switches as they were with other outcomes, which may come back: by name, then by outcomes.
        self._former: dict[Hashable, dict[Hashable, Switch]] = {}
        self._declaring: frozenset[Hashable] = frozenset()  # those whose declarations are running
        self._groups: set[Hashable] = set()  # those that bs/3 was called with
        # The last samples that were collected, with the probabilities that they came from.
        self.sampled: tuple[list[Term], dict[Switch, list[float]]] | None = None
        # The values that this query has asked of a switch that lacks them.
        self.unknown_outcomes: dict[Term, Switch] = {}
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
            if (new := self._as_declared(name, key)) is None:
                return None  # its parameters wait, in case the declaration comes back
            if switch is None:
                switch = new
            elif new.outcomes_key != switch.outcomes_key:
                switch = self._with_outcomes(switch, new)
            self._annotate(switch)
        switch.edition = self._m.changes.last.get(RULES)
        self._known[key] = switch, watch
        return switch

    def _with_outcomes(self, old: Switch, new: Switch) -> Switch:
        """The switch that takes the place of `old`: an earlier one with its outcomes, or `new`.

        A running program may compute outcomes without end, so then only precious numbers are kept.
        """
        former = dict(self._former.get(key := term_key(old.name), {}))
        is_edit = old.edition != self._m.changes.last.get(RULES)
        if old.has_precious or (is_edit and old.registered):
            former[old.outcomes_key] = old
        else:
            former.pop(old.outcomes_key, None)
        self._former[key] = former
        return former.get(new.outcomes_key) or new

    def _versions(self, key: Hashable) -> list[Switch]:
        """The switch as it was last used, and then as it was with other outcomes."""
        known = self._known.get(key)
        return [known[0], *self._former.get(key, {}).values()] if known else []

    def with_precious(self) -> list[Switch]:
        """The switches, as last used, that have precious numbers for these outcomes or others."""
        every = map(self._versions, self._known)
        return [versions[0] for versions in every if any(s.has_precious for s in versions)]

    def has_settings(self, name: Term) -> bool:
        """Whether values/3 has given this switch its numbers."""
        return any(switch.declared is not None for switch in self._versions(term_key(name)))

    def is_constant(self, name: Term) -> bool:
        """Whether only facts declare a switch, so that only an edit can change it."""
        heads = Struct("$values", (name, Var())), Struct("$annotations", (name, Var(), Var()))
        return all(c.body == "true" for head in heads for c in self._m.database.matching(head))

    def _annotate(self, switch: Switch) -> None:
        """Give a switch its annotations or labels, if they have changed."""
        found = self._first(Struct("$annotations", (switch.name, Var(), Var())))
        if found is not None and (key := term_key(found)) != switch.annotated:
            _, probs, status = arguments(found)
            switch.put_aside("probabilities")
            switch.probs = [as_number(p) for p in as_list(probs)]
            switch.fixed, switch.annotated = status == "fixed", key
            switch.mark("probabilities", "declared")
            switch.take_back()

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
                if unifiable(name, declared := copy(declared)):
                    narrower = is_ground(declared) or isinstance(name, Var)
                    m.state(Unset).add(declared if narrower else name, numbers, place)

    def __iter__(self) -> Iterator[Switch]:
        """The registered switches, but for those whose probabilities were refused."""
        return (switch for switch in self.registered() if not switch.is_refused("probabilities"))

    def registered(self) -> Iterator[Switch]:
        """The registered switches that are still declared, in order of first use."""
        for key, (old, _) in list(self._known.items()):
            was_used = old.registered or self._former.get(key)
            if was_used and (switch := self.find(old.name)) is not None:
                if not switch.registered:  # it has started afresh
                    switch.parameters = switch.parameters
                yield switch

    def clear(self) -> None:
        """Forget all parameters."""
        self._known, self._former, self._groups, self.sampled = {}, {}, set(), None
        self.new_sample()
        self._m.changes.note(PARAMETERS)
        self._m.state(Unset).restore(Unset())

    def contents(self) -> tuple[list[list[Switch]], set[Hashable]]:
        """Every version of each switch, and the groups of bs/3: what `fill` takes."""
        return list(map(self._versions, self._known)), self._groups

    def fill(self, versions: list[list[Switch]], groups: set[Hashable]) -> None:
        """Take over some switches. Each is checked against its declaration at its next use."""
        outdated = Watch(self._m.changes, RULES)
        self._m.changes.note(RULES)
        for last, *former in versions:
            self._known[key := term_key(last.name)] = last, outdated
            self._former[key] = {switch.outcomes_key: switch for switch in former}
        self._groups |= groups

    @contextmanager
    def preserved(self) -> Iterator[None]:
        """On leaving, restore every switch, and forget those that came into use inside."""
        known, rest = dict(self._known), (dict(self._former), set(self._groups), self.sampled)
        sample, trials = self._m.sample, dict(self._m.sample.trials)
        numbers = {switch: dict(vars(switch)) for key in known for switch in self._versions(key)}
        unset = self._m.state(Unset).copy()
        try:
            yield
        finally:
            for switch, saved in numbers.items():
                vars(switch).update(saved)
            self._known, (self._former, self._groups, self.sampled) = known, rest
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
        return switch.outcome(trials[key])

    def note_if_unknown(self, switch: Switch, value: Term) -> None:
        """Remember a constant that is not among the outcomes, in case the query then fails."""
        if (
            isinstance(value, str | int | float)
            and not switch.allows(value)
            and switch.annotated is None
            and len(self.unknown_outcomes) < MOST_UNKNOWN
        ):
            self.unknown_outcomes.setdefault(value, switch)

    def is_outcome(self, value: Term) -> bool:
        """Whether any switch in use has this outcome."""
        return any(switch.allows(value) for switch, _ in self._known.values())

    def declared_with(self, outcome: str) -> Term | None:
        """The name of a switch whose declaration lists this atom."""
        owners = (name for name, values in self._declarations() if outcome in split_list(values)[0])
        return next(owners, None)

    def _as_declared(self, name: Term, key: Hashable) -> Switch | None:
        """A new switch with the outcomes that the program now declares for this name."""
        if key in (outer := self._declaring):
            raise PrismError(
                f"The declaration of the switch {brief(name)} has a body that uses this very "
                "switch. Is the period missing after values(...)?",
                struct("domain_error", "declaration", name),
            )
        try:
            self._declaring = outer | {key}
            declared = self._first(Struct("$values", (name, Var())))
        finally:
            self._declaring = outer
        if declared is None:
            binary = key in self._groups or self._first(Struct("$bs", (name,)))
            return Switch(self._m, name, BINARY) if binary else None
        if (found := arguments(declared)[1]) == REAL and self._first(Struct("$real", (name,))):
            return Gaussian(self._m, name)
        items, end = split_list(found)
        if not items or end != NIL or not is_ground(found):
            raise PrismError(
                f"The outcomes of the switch {brief(name)} are declared as {brief(found)}. They "
                "must be a list of one or more terms without variables, such as [head,tail]. "
                "A name that starts with a capital is a variable.",
                struct("domain_error", "outcomes", found),
            )
        return Switch(self._m, name, expand_outcomes(self._m, name, found))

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
