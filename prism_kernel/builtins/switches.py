"""Setting, fixing, getting and showing the numbers of switches.

Each comes in a family, whose suffixes say which numbers: none for the probabilities, `_d` for the
pseudo counts, `_a` for the hyperparameters, and `_pd` or `_pa` for two at once. Here those are the
kinds "p", "d" and "a".
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from prism_kernel.errors import PrismError
from prism_kernel.program.distributions import (
    ERROR_ON_INVALID_DISTRIBUTION,
    SUM_TOLERANCE,
    expand_probs,
    expand_pseudo_counts,
    expand_values,
)
from prism_kernel.program.engine import Engine, Remarks
from prism_kernel.program.gaussian import REAL, Gaussian
from prism_kernel.program.switch_table import expand_outcomes
from prism_kernel.program.switches import How, Switch, numbers_of, setting
from prism_kernel.prolog.arguments import as_list, bound, to_term
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import sort_terms, term_key, unifiable
from prism_kernel.syntax.goals import operands
from prism_kernel.syntax.lists import is_nil_or_cons
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import is_ground
from prism_kernel.syntax.writer import brief
from prism_kernel.views.switches import GaussianRow, SwitchesView, SwitchRow

F = TypeVar("F", bound=Callable[..., Any])

builtin = Topic("Switches")
declaration = Topic("Switches", standing="library")  # so a bare one in a cell is not a query

KINDS = {"": "p", "_d": "d", "_h": "d", "_a": "a"}  # _h and _b are the older spellings
PAIRS = {"_pd": "pd", "_b": "pd", "_pa": "pa"}
_NOUNS = {"p": "probabilities", "d": "pseudo counts", "a": "hyperparameters"}
_FORMS = {
    "p": "[0.6,0.4], 0.6+0.4, a ratio 3:2, uniform, random, noisy_u or f_geometric(Base,Order), "
    "and for a Gaussian switch norm(Mean,Variance)",
    "d": "a list, one number for all the outcomes, or uniform(Total)",
    "a": "a list, one number for all the outcomes, or uniform(Total); each is its pseudo count + 1",
}
_SETTINGS = {"set": "p", "fix": "p"} | {
    prefix + letter: KINDS[f"_{letter}"] for prefix in ("", "set_", "fix_") for letter in "dha"
}


def about(kinds: str) -> Callable[[F], F]:
    """Fill in the help of one member of a family."""

    def fill(function: F) -> F:
        numbers = " and ".join(_NOUNS[kind] for kind in kinds)
        function.__doc__ = (function.__doc__ or "").format(numbers=numbers, forms=_FORMS[kinds[0]])
        return function

    return fill


def numbers(switch: Switch, kind: str) -> list[float]:
    if kind == "p":
        switch.check_set()
        return switch.parameters
    return switch.deltas if kind == "d" else switch.alphas


def status(switch: Switch, kind: str) -> str:
    return "fixed" if (switch.fixed if kind == "p" else switch.fixed_prior) else "unfixed"


def info(switch: Switch, kinds: str) -> list[Any]:
    """The status, the outcomes, and each kind of numbers."""
    statuses = [status(switch, kind) for kind in kinds]
    shown = statuses[0] if len(kinds) == 1 else statuses
    lists = [numbers(switch, kind) for kind in kinds]
    return [shown, switch.outcomes, *([switch.distribution] if kinds == "p" else lists)]


def having(switches: list[Switch], kinds: str) -> list[Switch]:
    """Those of some switches that have these kinds of numbers. A Gaussian one has no prior."""
    return [switch for switch in switches if kinds == "p" or not isinstance(switch, Gaussian)]


def matching(m: Engine, pattern: Term, kinds: str = "p") -> list[Switch]:
    """The switch of a ground name, or else the registered ones whose names unify with it."""
    if is_ground(pattern):
        return [m.switches.get(pattern)]
    return having([s for s in m.switches.registered() if unifiable(pattern, s.name)], kinds)


def _is_refused(switch: Switch, kind: str) -> bool:
    return switch.is_refused(numbers_of(kind))


def assign(
    m: Engine, specs: list[tuple[Switch, Term]], kind: str, fix: bool = False, how: How = "set"
) -> None:
    """Set the numbers of some switches: all of them, or none if one is refused."""
    with setting((switch.name for switch, _ in specs), kind):
        expanded = [(switch, _expand(m, switch, spec, kind)) for switch, spec in specs]
    for switch, new in expanded:
        if status(switch, kind) == "fixed" and not fix and not _is_refused(switch, kind):
            if new != numbers(switch, kind):
                unfix = "unfix_sw" + ("" if kind == "p" else f"_{kind}")
                message = f"The {_NOUNS[kind]} of {switch} are fixed, and stay as they were."
                m.warn(f"{message} Call {unfix}({switch}) first.")
            continue
        if kind == "p":
            switch.parameters = new
            _note_rounding(m, switch)
        elif new is None:
            switch.reset_prior()
        elif kind == "d":
            switch.deltas = new
        else:
            switch.alphas = new
        switch.mark(numbers_of(kind), how)
        if fix:
            _fix(switch, kind, True)


def _assign_one(m: Engine, name: Term, spec: Term, kind: str, fix: bool = False) -> None:
    with setting([name], kind):
        switch = m.switches.get(name)
    assign(m, [(switch, spec)], kind, fix)


def _note_rounding(m: Engine, switch: Switch) -> None:
    total = 1.0 if isinstance(switch, Gaussian) else math.fsum(switch.probs)
    is_rounded = abs(total - 1) > SUM_TOLERANCE and m.flags[ERROR_ON_INVALID_DISTRIBUTION] == "on"
    if is_rounded and m.state(Remarks).allow("rounding", 5):
        m.notify(
            f"The probabilities of the switch {switch} sum to {total:.10g}, which rounding "
            "explains, so they are used as written. A ratio such as 6:2:1 would be scaled to 1."
        )


def _expand(m: Engine, switch: Switch, spec: Term, kind: str) -> Any:
    """The numbers for a switch, or None for the prior that the flags give."""
    if kind == "p":
        return switch.read(spec)
    counts = expand_pseudo_counts(m, spec, len(switch.values), switch)
    if deref(spec) == "default":
        return None
    if kind == "a" and min(counts) == 0:
        raise domain_error("list_of_hyperparameters", spec, "Each must be above 0.")
    return counts


def _fix(switch: Switch, kind: str, fixed: bool) -> None:
    if not _is_refused(switch, kind):
        numbers(switch, kind)  # registers it
    if kind == "p":
        switch.fixed = fixed
    else:
        switch.fixed_prior = fixed


def _declare_setters(suffix: str, kind: str) -> None:
    @builtin(f"set_sw{suffix}(+Switch)", f"set_sw{suffix}(+Switch, +Numbers)")
    @about(kind)
    def set_sw(m: Engine, switch: Term, numbers: Term = "default") -> None:
        """Set the {numbers} of a switch, or with no Numbers, give it the default.

        Numbers may be {forms}.
        """
        _assign_one(m, switch, numbers, kind)

    names = dict.fromkeys([f"set_sw_all{suffix}", f"set_sw{suffix}_all"])

    @builtin(
        *(name + args for name in names for args in ("", "(?Pattern)", "(?Pattern, +Numbers)"))
    )
    @about(kind)
    def set_sw_all(m: Engine, pattern: Term | None = None, numbers: Term = "default") -> None:
        """Set the {numbers} of each registered switch whose name unifies with Pattern."""
        assign(m, [(switch, numbers) for switch in _selected(m, pattern, kind)], kind)

    @builtin(f"fix_sw{suffix}(+Switch, +Numbers)")
    @about(kind)
    def set_and_fix(m: Engine, switch: Term, numbers: Term) -> None:
        """Set the {numbers} of a switch, and keep learning from changing them."""
        _assign_one(m, switch, numbers, kind, fix=True)

    @builtin(f"fix_sw{suffix}(?Pattern)")
    @about(kind)
    def fix_sw(m: Engine, pattern: Term) -> None:
        """Keep learning from changing the {numbers} of the switches that match Pattern.

        Pattern may be a list. One with variables finds only the switches registered so far.
        """
        for switch in _listed(m, pattern, kind):
            _fix(switch, kind, True)

    @builtin(f"unfix_sw{suffix}(?Pattern)")
    @about(kind)
    def unfix_sw(m: Engine, pattern: Term) -> None:
        """Let the {numbers} of the switches that match Pattern, or a list of them, change again."""
        for switch in _listed(m, pattern, kind):
            _fix(switch, kind, False)


def _selected(m: Engine, pattern: Term | None, kinds: str) -> list[Switch]:
    """Like `matching`. As in PRISM 2.x it is no error to select nothing, but it gets a warning."""
    if pattern is not None and is_ground(pattern) and m.switches.find(pattern) is None:
        m.warn(m.switches.undeclared(pattern).message)
        return []
    return matching(m, Var() if pattern is None else pattern, kinds)


def _listed(m: Engine, pattern: Term, kinds: str) -> list[Switch]:
    patterns = as_list(pattern) if is_nil_or_cons(pattern) else [pattern]
    return [switch for each in patterns for switch in matching(m, each, kinds)]


def _declare_getters(suffix: str, kinds: str) -> None:
    fields = "Status, Values, " + ("Numbers" if len(kinds) == 1 else "Probs, Numbers")
    outputs = ", ".join(f"?{field}" for field in fields.split(", "))

    def get_sw(m: Engine, k: Frame, switch: Term, **given: Term) -> Frame | None:
        """The {numbers} of each registered switch that matches Switch.

        Status is fixed or unfixed, once for each kind of number, and Values are the outcomes.
        Info is the list of them all, and Record is the term switch(Switch, Status, ...).
        Counts are those that the last learning expected.
        """
        rows = [(each, info(each, kinds)) for each in matching(m, switch, kinds)]
        if "info" in given:
            return offer(m, k, (switch, given["info"]), [(each.name, row) for each, row in rows])
        if "counts" in given:
            counted = [(s, row, s.vb_counts if "a" in kinds else s.counts) for s, row in rows]
            rows = [(s, [*row, counts]) for s, row, counts in counted if counts is not None]
        return offer(m, k, (switch, *given.values()), [(each.name, *row) for each, row in rows])

    def get_all(m: Engine, k: Frame, record: Term) -> Frame | None:
        pattern = record.args[0] if isinstance(record, Struct) else Var()
        found = having([s for s in m.switches.registered() if unifiable(pattern, s.name)], kinds)
        terms = [Struct("switch", (s.name, *map(to_term, info(s, kinds)))) for s in found]
        return offer(m, k, (record,), terms)

    get_all.__doc__ = about(kinds)(get_sw).__doc__
    get_sw.__annotations__ |= dict.fromkeys([*fields.lower().split(", "), "info", "counts"], "Term")
    forms = ["?Info", outputs, f"{outputs}, ?Counts"]
    builtin.control(f"get_sw{suffix}(?Record)", pure=True)(get_all)
    builtin.control(*(f"get_sw{suffix}(?Switch, {form})" for form in forms), pure=True)(get_sw)

    @builtin(f"show_sw{suffix}", f"show_sw{suffix}(?Pattern)")
    @about(kinds)
    def show_sw(m: Engine, pattern: Term | None = None) -> None:
        """Show the {numbers} of the switches that have been set or used and match Pattern."""
        if found := sort_terms(_selected(m, pattern, kinds[0]), lambda switch: switch.name):
            m.display.show(SwitchesView(_rows(m, found, kinds)))
        elif m.display.graphical:
            m.notify("No such switch has been set or used yet.")


def _rows(m: Engine, switches: list[Switch], kinds: str) -> list[SwitchRow | GaussianRow]:
    rows = [_shown(m, switch, kinds) for switch in switches]
    if m.display.graphical and any(isinstance(switch, Gaussian) for switch in switches):
        from prism_kernel.learning.components import in_families

        return in_families(m, dict(zip(switches, rows, strict=True)))
    return rows


def _shown(m: Engine, switch: Switch, kinds: str) -> SwitchRow | GaussianRow:
    if isinstance(switch, Gaussian):
        mean, variance = numbers(switch, kinds[0])
        return GaussianRow(m.text(switch.name), mean, variance, switch.fixed)
    name, *outcomes = map(m.text, (switch.name, *switch.values))
    shown = {kind: numbers(switch, kind) for kind in kinds}
    return SwitchRow(name, outcomes, shown, switch.fixed, switch.fixed_prior)


for _suffix, _kinds in KINDS.items():
    _declare_setters(_suffix, _kinds)
for _suffix, _kinds in (KINDS | PAIRS).items():
    _declare_getters(_suffix, _kinds)


@builtin("get_reg_sw_list(-Switches)")
def get_reg_sw_list(m: Engine) -> list[Term]:
    """Switches are the names of the registered switches: those that have been set or used."""
    return sort_terms(switch.name for switch in m.switches.registered())


@builtin.control("get_reg_sw(?Switch)")
def get_reg_sw(m: Engine, k: Frame, switch: Term) -> Frame | None:
    """Switch is the name of a registered switch."""
    return offer(m, k, (switch,), get_reg_sw_list(m))


@builtin("show_reg_sw")
def show_reg_sw(m: Engine) -> None:
    """Print the names of the registered switches."""
    m.say("Registered random switches:", *(f"  {m.text(name)}" for name in get_reg_sw_list(m)))


@builtin.control("get_values(?Switch, ?Values)", "get_values0(?Switch, ?Values)", pure=True)
def get_values(m: Engine, k: Frame, switch: Term, values: Term) -> Frame | None:
    """Values are the outcomes in each declaration that matches Switch."""
    declarations, declared = m.database.predicate(("$values", 2)), Var()
    if not declarations.defined:
        return None
    return declarations.code, (_expanded, k, switch, declared, values), switch, declared


def _expanded(m: Engine, frame: Frame) -> Frame | None:
    k: Frame = frame[1]
    _, _, switch, declared, values = frame
    outcomes = REAL if deref(declared) == REAL else to_term(expand_outcomes(m, switch, declared))
    return k if m.unify(values, outcomes) else None


@declaration.control("values(?Switch, ?Values)", "values_x(?Switch, ?Values)", pure=True)
def values(m: Engine, k: Frame, switch: Term, values: Term) -> Frame | None:
    """As a clause, declares the outcomes of a switch: values(coin, [head,tail]).

    Switch may hold variables, the first match counts, and 1-6 or 0-100@10 is a range.
    A third argument gives its numbers: [0.6,0.4], fix@[0.6,0.4], d@0.5, a@2, or several in
    brackets. With real in place of the list, the switch is Gaussian, and its numbers are
    norm(Mean,Variance). As a goal, it is get_values/2.
    """
    return get_values(m, k, switch, values)


@builtin("get_values1(+Switch, -Values)", pure=True)
def get_values1(m: Engine, switch: Term) -> Term:
    """Values are the outcomes of the switch."""
    return m.switches.get(switch).outcomes


@builtin("$declare_sw(+Name, +Settings)")
def declare_sw(m: Engine, name: Term, settings: Term) -> None:
    """Apply the third argument of values/3. The same again keeps learned and restored numbers."""
    if not is_ground(name) or not is_ground(settings):
        message = f"values/3 gives no numbers to {brief(name)}, as it holds a variable."
        m.warn(f"{message} Use set_sw/2 on each such switch.")
        return
    switch = m.switches.get(name)
    with setting([name], "p"):
        parts = [_setting(part) for part in operands(settings) if part != "true"]
    declared = term_key(settings) if parts else None
    if is_same := declared == switch.declared:
        parts = [part for part in parts if not _stands(switch, *part[:2])]
    with setting([name], [kind for _, kind, _ in parts]):
        for _, kind, spec in parts:
            _expand(m, switch, spec, kind)  # refuses before anything has changed
    if not is_same and switch.declared is not None:
        switch.fixed = switch.fixed_prior = False
    for fix, kind, spec in parts:
        switch.put_aside(numbers_of(kind))
        assign(m, [(switch, spec)], kind, fix=True, how="declared")
        _fix(switch, kind, fix)
    switch.declared = declared
    switch.take_back()


def _stands(switch: Switch, fix: bool, kind: str) -> bool:
    """Whether a setting that the switch was given before need not be applied again."""
    if switch.is_precious(numbers_of(kind)):
        return not fix
    is_fixed = status(switch, kind) == "fixed"
    return switch.origin(numbers_of(kind)).how == "declared" and is_fixed == fix


def _setting(term: Term) -> tuple[bool, str, Term]:
    if not is_struct(term, "@", 2):
        return False, "p", term
    word = bound(term.args[0])
    if not isinstance(word, str) or word not in _SETTINGS:
        raise domain_error("setting", term, "Write set@, fix@, d@, fix_d@, a@ or fix_a@.")
    return word.startswith("fix"), _SETTINGS[word], term.args[1]


@builtin("$check_outcome(+Goal)")
def check_outcome(m: Engine, goal: Struct) -> None:
    """Warn if a call of msw in a clause asks for an outcome that its switch lacks."""
    if not m.switches.is_constant(goal.args[0]):
        return  # the outcomes may change
    try:
        switch = m.switches.find(goal.args[0])
    except PrismError:
        return  # a faulty declaration is reported when the switch is used
    if switch is not None and not switch.allows(goal.args[-1]):
        m.warn(f"{brief(goal)} can never hold: {switch.not_an_outcome(goal.args[-1])}")


@builtin("$check_repeats(+Name, +Outcomes)")
def check_repeats(m: Engine, name: Term, outcomes: Term) -> None:
    expand_outcomes(m, name, outcomes)


@builtin("expand_values(+Values, -Expanded)", pure=True)
def expand_ranges(m: Engine, values: Term) -> list[Term]:
    """Expanded is the list Values with each range, Min-Max or Min-Max@Step, written out."""
    return expand_values(m, values)


@builtin("expand_probs(+Distribution, -Probs)", "expand_probs(+Distribution, +N, -Probs)")
def expand_distribution(m: Engine, distribution: Term, n: int | None = None) -> list[float]:
    """Probs are the N probabilities of a distribution, written as for set_sw/2."""
    return expand_probs(m, distribution, n)


@builtin("expand_pseudo_counts(+Spec, -Counts)", "expand_pseudo_counts(+Spec, +N, -Counts)")
def expand_counts(m: Engine, spec: Term, n: int | None = None) -> list[float]:
    """Counts are the N pseudo counts of Spec, written as for set_sw_d/2."""
    return expand_pseudo_counts(m, spec, n)


@builtin("alpha_to_delta(+Alphas, -Deltas)", pure=True)
def alpha_to_delta(m: Engine, alphas: list[float]) -> list[float]:
    """Deltas are the pseudo counts for the hyperparameters Alphas: each is 1 less."""
    return [alpha - 1 for alpha in alphas]


@builtin("delta_to_alpha(+Deltas, -Alphas)", pure=True)
def delta_to_alpha(m: Engine, deltas: list[float]) -> list[float]:
    """Alphas are the hyperparameters for the pseudo counts Deltas: each is 1 more."""
    return [delta + 1 for delta in deltas]
