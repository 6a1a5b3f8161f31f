"""Ask one program of every engine, and judge each answer by the enumerator."""

import io
import math
import random
from collections import Counter, defaultdict
from contextlib import redirect_stderr, redirect_stdout, suppress
from itertools import cycle
from statistics import fmean
from typing import NamedTuple

from tests.agreement import hidden, product
from tests.agreement.enumerator import (
    READINGS,
    Draw,
    MustRefuseError,
    explanations,
    runs,
    union,
    weight,
)
from tests.agreement.interpreter import TooLargeError
from tests.agreement.model import NUMBERS, Model, densities
from tests.agreement.product import Product, RefusedError, switch_name, term
from tests.agreement.terms import close, indicator, read, show, unnamed

# A small sample only raises suspicion, and a new, large one decides. By Chernoff's bound a true
# frequency is that far out with a probability below 2 exp(-25), or 3e-11.
FEW_SAMPLES, SUSPICIOUS = 20, 3.5
MANY_SAMPLES, PROVEN = 1000, 25

ANONYMOUS = ("msw/2", "labelled")  # the families with no named trial and no density


class Disagreement(NamedTuple):
    question: str
    query: str
    edited: bool
    expected: object
    answers: dict  # by engine


def surprise(count, size, p):
    """Chernoff's exponent: the size of the sample times the divergence of its frequency from p."""
    pairs = [(count, p), (size - count, 1 - p)]
    return sum(n * math.log(n / size / q) if q > 1e-12 else math.inf for n, q in pairs if n)


class Examination:
    def __init__(self, seed, program, tally):
        self.program, self.tally = program, tally
        self.random = random.Random(seed)
        self.model, self.product = Model(), Product(seed)
        self.worlds = program.family in ("named", "annotated")
        self.found, self.edited, self.listed = [], False, {}
        self.thorough = False

    def run(self):
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            for cell in (self.program.text, self.program.edit):
                self.model.consult(cell)
                self.listed = {}
                try:
                    self.product.consult(cell)
                except Exception as error:
                    self.report("load", cell, "no error", {"loader": repr(error)})
                    break
                self.ask_everything()
                self.tally["rounds with idle draws"] += self.model.has_idle_draws
                self.edited = True
        return self.found

    def ask_everything(self):
        first, second = self.program.goals
        questions = [(self.prob, first), (self.prob, second), (self.sample, first)]
        others = [self.viterbi, self.hindsight, self.learn]
        others += (
            [self.random.choice([self.conditional, self.conditional, self.mixed])]
            if self.worlds
            else []
        )
        others += [self.exact_prob] * (
            self.program.family in ANONYMOUS and self.random.random() < 0.3
        )
        # The edit is followed by two of the dearer questions, to keep a program cheap.
        for question in self.random.sample(others, 2 if self.edited else len(others)):
            questions.append((question, self.random.choice(self.program.goals)))
        hiding = [self.prob, self.summed_hindsight, *hidden.questions(self)]
        for question in self.random.sample(hiding, 1 if self.edited else 3):
            questions.append((question, self.program.hidden))
        self.random.shuffle(questions)
        for question, goal in questions:
            self.thorough = (question, goal) == (self.prob, second if self.edited else first)
            try:
                question(goal)
            except TooLargeError:
                self.tally["too large to enumerate"] += 1

    def report(self, question, query, expected, answers):
        self.found.append(Disagreement(question, query, self.edited, expected, answers))

    # The enumerator's side

    def probabilities(self, switch):
        return self.model.switch(switch)[1]

    def total(self, cases, probabilities=None):
        return sum(weight(case.draws, probabilities or self.probabilities) for case in cases)

    def once(self, enumerator, goal, *options):
        if (key := (enumerator, goal, *options)) not in self.listed:
            self.model.steps, self.listed[key] = 0, TooLargeError()
            try:
                self.listed[key] = enumerator(self.model, read(goal), *options)
            except MustRefuseError as error:
                self.listed[key] = error
        if isinstance(self.listed[key], Exception):
            raise self.listed[key]
        return self.listed[key]

    def holding(self, goal, reading=READINGS[0]):
        """The cases in which a goal holds: its worlds, or else its explanations."""
        if self.worlds:
            return [case for case in self.once(runs, goal) if case.answer is not None]
        return self.once(explanations, goal, reading)

    # The product's side

    def engines(self):
        """Both searches, each with some exact method. A thorough question gets every method."""
        searches = self.random.sample(product.SEARCHES, len(product.SEARCHES))
        methods = ["auto"] * len(searches)
        if self.worlds:
            choices = [*product.EXACT_METHODS, "auto"]
            methods = self.random.sample(choices, len(choices if self.thorough else searches))
        engines = list(zip(cycle(searches), methods))
        return engines + [("auto", "auto")] * (self.random.random() < 0.05)

    def answer(self, query, engine, extract):
        try:
            result = extract(self.product.ask(query, *engine))
        except RefusedError as refusal:
            result = refusal
        except Exception as error:
            result = f"{type(error).__name__}: {getattr(error, 'message', error)}"
        self.tally.update(f"asked for {name}" for name in engine if name != "auto")
        self.tally.update(f"really ran {name}" for name in self.product.ran)
        return result

    def compare(self, question, query, extract, expect, fits=close):
        """All engines must give answers that fit what one reading expects, or all must refuse."""
        try:
            expected = expect(READINGS[0])
        except MustRefuseError:
            expected = "a refusal"
        answers = {"/".join(e): self.answer(query, e, extract) for e in self.engines()}
        kinds = {a.args[0] if isinstance(a, RefusedError) else None for a in answers.values()}

        def all_fit(reading):
            try:
                return all(fits(answer, expect(reading)) for answer in answers.values())
            except MustRefuseError:
                return False

        if None not in kinds:
            self.tally[f"refused: {min(kinds)}"] += 1
            agreed = self.program.may_refuse or not kinds & {"collecting", "filtering"}
        else:
            self.tally.update({f"compared: {question}": len(answers), "answered": 1})
            numbers = kinds == {None} and not any(isinstance(a, str) for a in answers.values())
            readings = READINGS[:1] if self.worlds else READINGS
            agreed = numbers and next(filter(all_fit, readings), None)
            if agreed and agreed != READINGS[0]:
                self.tally.update(f"reading: {k}" for k, v in agreed._asdict().items() if v)
        if not agreed:
            self.report(question, query, expected, answers)

    # The questions

    def prob(self, goal):
        def expect(reading):
            return self.total(self.holding(goal, reading))

        with suppress(MustRefuseError):
            self.tally["uncertain goals"] += not close(p := expect(READINGS[0]), 1) and p > 0
        self.compare("prob", f"prob(({goal}), P)", lambda a: a["P"] if a else 0, expect)

    def exact_prob(self, goal):
        def expect(reading):
            return union(self.holding(goal, reading), self.probabilities)

        self.compare("exact_prob", f"exact_prob(({goal}), P)", lambda a: a["P"], expect)

    def mixed(self, goal):
        """A goal with both named trials and msw/2."""
        goal = f"msw(side, Side), ( Side = left ; Side = right, ({goal}) )"
        name, total = self.random.choice(["prob", "exact_prob"]), self.total(self.holding(goal))
        self.compare("mixed", f"{name}(({goal}), P)", lambda a: a["P"], lambda _: total)

    def conditional(self, goal):
        evidence = self.program.evidence
        if given := self.total(self.holding(evidence)):
            both = self.total(self.holding(f"({evidence}), ({goal})"))
            query = f"prob(({goal}), ({evidence}), P)"
            self.compare("conditional", query, lambda a: a["P"], lambda _: both / given)

    def viterbi(self, goal):
        def expect(reading):
            return max((self.total([case]) for case in self.holding(goal, reading)), default=0)

        def fits(p, best):
            if self.model.has_idle_draws:  # leaving them out can only raise the best
                return (p > 0) == (best > 0) and best - 1e-9 <= p <= (
                    math.inf if self.model.gaussians else 1
                )
            return close(p, best)

        if self.worlds:
            self.most_probable_world(goal)
        else:
            query = f"viterbi(({goal}), P)"
            self.compare("viterbi", query, lambda a: a["P"] if a else 0, expect, fits)

    def most_probable_world(self, goal):
        """Which trials Viterbi speaks of depends on the graph. So judge the outcomes it names."""
        cases = self.once(runs, goal)

        def extract(answer):
            if not answer:
                return 0, None
            outcomes = {switch_name(s): values for s, values, _ in answer["L"]}
            named = [(switch_name(s), t, v) for s, t, v in (each.args for each in answer["S"])]
            return answer["P"], [Draw(s, term(t), outcomes[s].index(v)) for s, t, v in named]

        def fits(answer, _):
            p, draws = answer
            if draws is None:
                return all(case.answer is None for case in cases)
            places = {draw[:2]: draw.place for draw in draws}
            best = 0
            for case in cases:
                if case.answer is not None:
                    free = places.keys() - {draw[:2] for draw in case.draws}
                    rest = math.prod(max(self.probabilities(switch)) for switch, _ in free)
                    best = max(best, rest * weight(case.draws, self.probabilities))
                elif all(places.get(draw[:2], draw.place) == draw.place for draw in case.draws):
                    return False  # the goal can fail with these outcomes
            return close(p, weight(draws, self.probabilities)) and p >= best * (1 - 1e-9)

        query = f"viterbif(({goal}), P, E), viterbi_switches(E, S), switches(L)"
        self.compare("viterbi", query, extract, lambda _: "the best that entail the goal", fits)

    def summed_hindsight(self, goal):
        """The second argument of the subgoals is summed out, so it may be hidden."""
        if self.worlds or not (self.model.is_listed(("p", 2)) and self.model.may_draw("p", False)):
            return

        def extract(answer):
            groups = answer["L"] if answer else []
            return {show(term(atom)[1]): p for rows in groups for atom, p in rows}

        def shares(reading):
            rows = Counter()
            for case in self.holding(goal, reading):
                for atom in (atom for atom in case.subgoals if indicator(atom) == ("p", 2)):
                    rows[show(atom[1])] += self.total([case])
            return dict(rows)

        self.compare("hindsight", f"hindsight_agg(({goal}), p(query,_), L)", extract, shares)

    def hindsight(self, goal):
        pattern = self.program.subgoal
        name = indicator(read(pattern))
        if not (self.model.is_listed(name) and self.model.may_draw(name[0], unknown=False)):
            return  # it has no nodes

        def extract(answer):
            rows = Counter()
            for atom, p in answer["L"] if answer else []:
                rows[show(term(atom))] += p
            return dict(rows)

        def shares(reading, part="subgoals", once=self.worlds):
            rows = Counter()
            for case in self.holding(goal, reading):
                used = [show(atom) for atom in getattr(case, part) if indicator(atom) == name]
                for atom in set(used) if once else used:
                    rows[atom] += weight(case.draws, self.probabilities)
            return dict(rows)

        def fits(rows, by_proofs):
            """With named trials, a diagram gives the probability that both hold."""
            if close(rows, by_proofs):
                return True
            if not self.worlds:
                return False
            if close(rows, shares(READINGS[0], once=False)):
                return True  # as with msw/2, a proof counts as often as it uses the subgoal
            if close(rows, untested := shares(READINGS[0], "untested")):
                return True
            return untested.keys() <= rows.keys() and any(
                close(
                    rows,
                    {atom: self.total(self.holding(f"({goal}), {call(atom)}")) for atom in rows},
                )
                for call in (str, as_an_answer)
            )

        self.compare("hindsight", f"hindsight(({goal}), {pattern}, L)", extract, shares, fits)

    def counts(self, data, reading):
        """The expected count of each outcome, given how often each goal was observed."""
        found = defaultdict(Counter)
        for goal, times in data.items():
            scale = times / (self.total(cases := self.holding(goal, reading)) or math.inf)
            for case in cases:
                share = scale * self.total([case])
                for draw in case.draws:
                    found[draw.switch][draw.place] += share
        return dict(found)

    def observations(self):
        """How often each goal is observed, and how often a most general goal was run for that."""
        labelled, data = self.program.family == "labelled", {}
        for times, goal in enumerate(["seen(a)", "seen(b)"] if labelled else self.program.goals, 1):
            with suppress(MustRefuseError):
                data |= {goal: times} if self.holding(goal) else {}
        try:
            if labelled and not self.holding("seen(_)"):
                return {}, {}
        except MustRefuseError:
            return {}, {}
        return data, {"seen(_)": -sum(data.values())} if labelled else {}

    def learn(self, _):
        """Labels maximise the normalised probability, so the tries count with a minus sign."""
        data, tries = self.observations()
        certain = all(close(p := self.total(self.holding(goal)), round(p) or 1) for goal in data)
        may_drop_draws = self.worlds or self.model.has_idle_draws
        counted = self.counts(data, READINGS[0]).items()
        telling = [s for s, n in counted if s not in self.model.gaussians or n[0] or n[1]]
        if (certain and may_drop_draws) or not telling:
            return  # there is nothing to learn

        def extract(answer):
            return answer["L"], {switch_name(s): ps for s, _, ps in answer["After"]}

        def fits(answer, expected):
            (log, after), (counts, reading) = answer, expected
            if not all(self.is_update(s, after.get(s), counts.get(s, {})) for s in after | counts):
                return False

            def updated(switch):
                if switch in self.model.gaussians:
                    return densities(*after[switch].args)
                return after.get(switch) or self.probabilities(switch)

            totals = {g: self.total(self.holding(g, reading), updated) for g in data | tries}
            logs = (n * math.log(totals[g] or math.nan) for g, n in (data | tries).items())
            return close(log, sum(logs))

        observed = ",".join(f"count(({goal}), {times})" for goal, times in data.items())
        query = f"update([{observed}], L, After)"
        self.compare("learn", query, extract, lambda r: (self.counts(data | tries, r), r), fits)

    def is_update(self, switch, after, counts):
        if switch in self.model.gaussians:
            return close(list(after.args), self.moments(switch, counts))
        before = self.probabilities(switch)
        after, size = after or before, sum(counts.values())
        if len(after) != len(before):
            return False
        step = [new - old for new, old in zip(after, before, strict=True)]
        ascent = [counts.get(i, 0) - size * p for i, p in enumerate(before)]
        if self.program.family in ("msw/2", "measured") and not self.model.has_idle_draws:
            return close(step, [a / (size or 1) for a in ascent])
        # A diagram may count trials that make no difference, and failure-adjusted maximisation
        # counts failed tries. Either shortens the step, and neither turns it.
        if (length := sum(map(abs, ascent))) < 1e-9:
            return close(after, before)
        rate = sum(map(abs, step)) / length
        return rate > (0.01 if self.worlds else 1e-6) and close(step, [rate * a for a in ascent])

    def moments(self, switch, counts):
        weights = [counts.get(place, 0) for place in range(len(NUMBERS))]
        if not any(weights):
            return list(self.model.gaussians[switch])
        mean = fmean(NUMBERS, weights)
        return [mean, fmean([(x - mean) ** 2 for x in NUMBERS], weights)]

    def sample(self, goal):
        if self.model.gaussians and goal.startswith("seq"):
            return  # no number comes twice
        if not self.worlds and "left(" in self.program.text and goal.startswith("seq"):
            return  # which calls of msw/2 a left recursion repeats is up to the tabling
        # A table gives its answers in no particular order, and a sample takes the first.
        ordered = "left(" not in self.program.text or not goal.startswith("seq")
        name = show if ordered else lambda answer: "holds"
        expected = Counter()
        for case in self.once(runs, goal):
            answer = "fails" if case.answer is None else name(unnamed(case.answer))
            expected[answer] += weight(case.draws, self.probabilities)

        def frequencies(size):
            query = f"get_samples_c({size}, ({goal}), true, L, [_,N])"

            def extract(answer):
                return Counter([name(term(g)) for g in answer["L"]] + ["fails"] * answer["N"])

            counts = self.answer(query, ("auto", "auto"), extract)
            if not isinstance(counts, Counter):
                return query, counts, math.inf
            worst = max(surprise(counts[a], size, expected[a]) for a in {*counts, *expected})
            return query, {answer: n / size for answer, n in counts.items()}, worst

        self.tally["compared: sample"] += 1
        if frequencies(FEW_SAMPLES)[2] > SUSPICIOUS:
            query, found, worst = frequencies(MANY_SAMPLES)
            if worst > PROVEN:
                self.report("sample", query, dict(expected), {"sampler": found})


def as_an_answer(atom):
    """A call that leaves the output open. Under once/1 that may fail where the atom holds."""
    call, _, value = atom.removesuffix(")").rpartition(",")
    return f"{call},Output), Output == {value}"


def examine(seed, program, tally):
    """The disagreements on one program. `tally` counts what was asked, refused and run."""
    answered = tally["answered"]
    refused = sum(n for key, n in tally.items() if key.startswith("refused"))
    found = Examination(seed, program, tally).run()
    tally.update(["programs", f"programs: {program.family}"])
    refused = sum(n for key, n in tally.items() if key.startswith("refused")) - refused
    tally["programs answered in full"] += tally["answered"] > answered and not refused
    tally["programs that disagree"] += bool(found)
    return found
