"""Random choices, and running a model to draw samples."""

from itertools import count

from prism_kernel.program.distributions import expand_probs, expand_values
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import Gaussian
from prism_kernel.program.switches import Switch, check_trial
from prism_kernel.prolog.arguments import as_goal, as_integer, bound
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.machine import Frame
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import unify
from prism_kernel.sampling.forward import draw, sample_frame
from prism_kernel.syntax.goals import Goal
from prism_kernel.syntax.lists import NIL, split_list
from prism_kernel.syntax.terms import Struct, Term, Var
from prism_kernel.syntax.writer import brief

builtin = Topic("Random choices and sampling")
library = Topic("Random numbers", standing="library")


@builtin.control("msw(+Switch, ?Value)")
def msw(m: Engine, k: Frame, switch: Term, value: Term) -> Frame | None:
    """A new trial of Switch gives Value.

    In sampling, one outcome is drawn and never retried. In an inference, each is explored. For a
    Gaussian switch, an inference weighs a number by its density, and a variable by 1.
    """
    found = m.switches.get(switch)
    if type(value) is not Var:
        m.switches.note_if_unknown(found, value)
    if m.explainer is not None:
        return m.explainer.choose(k, found, None, value)
    return k if unify(value, found.outcome(found.draw()), m.trail) else None


@builtin.control("msw(+Switch, +Trial, ?Value)")
def named_msw(m: Engine, k: Frame, switch: Term, trial: Term, value: Term) -> Frame | None:
    """The trial of Switch that is named Trial gives Value.

    It is one random variable wherever it occurs, so explanations may overlap and still be exact.
    """
    return _named_trial(m, k, m.switches.get(switch), trial, value)


@builtin.control("bs(+Group, +Trial, ?Value)")
def bs(m: Engine, k: Frame, group: Term, trial: Term, value: Term) -> Frame | None:
    """Like msw/3 for a binary switch, whose outcomes are [1,0] with no declaration."""
    return _named_trial(m, k, m.switches.get(group, binary=True), trial, value)


def _named_trial(m: Engine, k: Frame, switch: Switch, trial: Term, value: Term) -> Frame | None:
    m.switches.note_if_unknown(switch, value)
    if m.explainer is not None:
        check_trial(switch, trial)
        return m.explainer.choose(k, switch, trial, value)
    return k if unify(value, m.switches.outcome(switch, trial), m.trail) else None


@builtin.control("soft_msw(+Switch, ?Value)", "b_msw(+Switch, ?Value)")
def soft_msw(m: Engine, k: Frame, switch: Term, value: Term) -> Frame | None:
    """Like msw/2, but in sampling each retry draws one of the outcomes that are left."""
    found = m.switches.get(switch)
    if m.explainer is not None or isinstance(found, Gaussian):
        return msw(m, k, switch, value)
    found.check_set()
    # Racing exponential clocks is drawing without replacement.
    times = {i: m.random.expovariate(p) for i, p in enumerate(found.probs) if p > 0}
    return offer(m, k, (value,), [found.values[i] for i in sorted(times, key=times.__getitem__)])


@builtin("random_select(+Values, -Value)", "random_select(+Values, +Distribution, -Value)")
@library("dice(+Values, -Value)", "dice(+Values, +Distribution, -Value)")
def random_select(m: Engine, values: Term, distribution: Term = "uniform") -> Term:
    """Value is drawn from the list Values, which may hold ranges. No switch is involved.

    dice is the older name.
    """
    if not (items := expand_values(m, values)):
        raise domain_error("non_empty_list", values, "There is nothing to choose from.")
    return m.random.choices(items, expand_probs(m, distribution, len(items)))[0]


@builtin.control("sample(:Goal)")
def sample(m: Engine, k: Frame, goal: Goal) -> Frame:
    """Run Goal, drawing each switch at random. random_set_seed/1 makes the draws repeatable."""
    return sample_frame(m, goal, k)


@builtin("get_samples(+N, :Goal, -Samples)")
def get_samples(m: Engine, n: int, goal: Goal) -> list[Term] | None:
    """Samples is a list of N samples of Goal. Fails if one fails: see get_samples_c/3."""
    samples, failures = _collect(m, _size(n), n, goal, goal, skip_failures=False)
    if failures and m.display.graphical:
        hint = "To skip the runs that fail, use get_samples_c/3."
        m.notify(f"Sample {len(samples) + 1} of {brief(goal)} failed. {hint}")
    return None if failures else samples


@builtin("get_samples_c(+N, :Goal, :Condition, -Samples, -Counts)")
def counted_samples(
    m: Engine, n: Term, goal: Term, condition: Term
) -> tuple[list[Term], list[int]]:
    """Like get_samples_c/4, but Counts is [Successes,Failures] and nothing is printed."""
    tries, wanted = _pair(n)
    goal, template = _pair(goal)
    run = Struct(",", (Struct("once", (as_goal(goal),)), as_goal(condition)))
    most = None if bound(tries) == "inf" else _size(tries)
    samples, failures = _collect(m, most, _size(wanted), run, template, skip_failures=True)
    return samples, [len(samples), failures]


@builtin("get_samples_c(+N, :Goal, -Samples)", "get_samples_c(+N, :Goal, :Condition, -Samples)")
def get_samples_c(m: Engine, n: Term, goal: Term, condition: Term = "true") -> list[Term]:
    """Sample Goal N times, and keep the samples that succeed and satisfy Condition.

    N may be [Tries,Wanted], where Tries may be inf. Goal may be [Goal,Template].
    """
    samples, (successes, failures) = counted_samples(m, n, goal, condition)
    m.say(f"sampling -- #success = {successes}", f"sampling -- #failure = {failures}")
    return samples


def _collect(
    m: Engine, tries: int | None, wanted: int, goal: Term, template: Term, skip_failures: bool
) -> tuple[list[Term], int]:
    samples: list[Term] = []
    failures = 0
    counts_tries = tries is not None and tries <= wanted
    with m.display.progress("Sampling", tries if counts_tries else wanted) as report:
        for done in count() if tries is None else range(tries):
            if len(samples) == wanted or (failures and not skip_failures):
                break
            report(done if counts_tries else len(samples))
            if (found := draw(m, goal, template)) is None:
                failures += 1
            else:
                samples.append(found)
    if samples:
        m.switches.sampled = samples, {switch: switch.parameters for switch in m.switches}
    return samples, failures


def _pair(term: Term) -> tuple[Term, Term]:
    items, end = split_list(term)
    return (items[0], items[1]) if len(items) == 2 and end == NIL else (term, term)


def _size(term: Term) -> int:
    if (n := as_integer(term)) < 0:
        raise domain_error("number_of_samples", n, "Give an integer from 0 up.")
    return n
