"""FOC's rules: Sato, Kameya and Zhou (2005), section 5. Figures 3 and 4 show what they make.

A goal fails if all its alternatives do, so the rules take the alternatives side by side.

    unfold   not(p)                  not(Clause1 ; Clause2 ; ...)
    test     not(T, Rest)            ( T -> not(Rest) ; true )                  section 5.1
    msw      not(msw(S, T), Rest)    msw(S, W), ( W = T -> not(Rest) ; true )   section 5.2
    call     not(p, Rest)            ( 'not p' ; 'some p', not(Rest) )

The paper passes Rest to p as a continuation. With `'some p'` instead, the tables of p are the same
for all its callers, and hold only the outputs that Rest needs. The same rules make `'some p'`.
"""

from collections.abc import Callable
from typing import NamedTuple

from prism_kernel.languages.negation.alternatives import (
    Alternative,
    PartialEvaluator,
    RuntimeTest,
    TestResults,
)
from prism_kernel.languages.negation.formulas import Formulas, both, equation, is_known
from prism_kernel.languages.negation.predicates import (
    Checkpoint,
    CompiledPredicate,
    Fallback,
    generalise,
)
from prism_kernel.prolog.unify import Trail, identical, undo, unify
from prism_kernel.syntax.goals import indicator, join
from prism_kernel.syntax.lists import make_list, split_list
from prism_kernel.syntax.terms import Struct, Term, Var, is_struct
from prism_kernel.syntax.walks import resolved, variables

# Gives the compiler's own predicate for a wanted one, or None if it will not make one.
Declare = Callable[[CompiledPredicate], CompiledPredicate | None]


class Context(NamedTuple):
    """What is known at one point of the clause that is being made."""

    known: frozenset[Var]
    checkpoint: Checkpoint
    tests: TestResults = TestResults()
    depth: int = 0


class Rules:
    """Makes the body of one predicate's clause. Where no rule applies, the `fallback` does."""

    def __init__(self, formulas: Formulas, declare: Declare, fallback: Fallback) -> None:
        self.formulas, self.declare, self.fallback = formulas, declare, fallback
        self.predicate, self.results = fallback.predicate, fallback.results
        self.trail: Trail = []

    def unfold(self) -> Term:
        known = frozenset(self.predicate.moded.inputs)
        alt = Alternative(make_list(self.predicate.outputs), (self.predicate.moded.goal,))
        alt = alt.apart(known)
        goal, ctx = alt.goals[0], Context(known, Checkpoint([alt], known))
        if isinstance(goal, Struct | str) and self.formulas.is_defined(goal):
            if self.formulas.database.predicate(indicator(goal)).dynamic:
                return self.fallback.interpret(ctx.checkpoint)
            alt = alt.after(self.formulas.unfold(goal))
        return self.fallback.within_budget(lambda: self._compile([alt], ctx), ctx.checkpoint)

    def _compile(self, alts: list[Alternative], ctx: Context) -> Term:
        mark = len(self.trail)
        try:
            return self._apply_rule(alts, ctx._replace(depth=ctx.depth + 1))
        finally:
            undo(self.trail, mark)

    def _apply_rule(self, alts: list[Alternative], ctx: Context) -> Term:
        """Evaluate each alternative up to a test, a draw or a call, and apply the rule for that."""
        evaluator, i = PartialEvaluator(self.formulas, ctx.known, self.trail), 0
        while i < len(alts):
            if not (alts[i].front or self.results or self.predicate.followed):
                return "true" if self.predicate.holds else "fail"
            if not self.fallback.allows_step(ctx.depth):
                return self.fallback.interpret(ctx.checkpoint)
            step = evaluator.step(alts[i])
            if isinstance(step, RuntimeTest):
                if ctx.tests.allow(step.goal, True) and ctx.tests.allow(step.goal, False):
                    return self._test(step, alts[:i], alts[i + 1 :], ctx)
                step = step.yes if ctx.tests.allow(step.goal, True) else step.no
            if step is None:
                i += 1
            else:
                alts[i : i + 1] = step
        if not alts:
            return "fail" if self.predicate.holds else "true"
        return self._shared_step(alts, ctx) or self.fallback.interpret(ctx.checkpoint)

    def _test(
        self, test: RuntimeTest, before: list[Alternative], after: list[Alternative], ctx: Context
    ) -> Term:
        goal, mark = resolved(test.goal), len(self.trail)
        passed, failed = ctx._replace(known=ctx.known.union(test.outputs)), ctx
        if is_known(goal, ctx.known):
            passed = passed._replace(tests=ctx.tests.given(goal, True))
            failed = ctx._replace(tests=ctx.tests.given(goal, False))
        if is_struct(goal, "=", 2) and any(isinstance(side, Var) for side in goal.args):
            unify(goal.args[0], goal.args[1], self.trail)
        possible = passed.tests.consistent
        yes = self._compile([*before, *test.yes, *after], passed) if possible else None
        undo(self.trail, mark)
        if yes is not None and test.kind == "assignment":
            return both(goal, yes) if test.outputs[0] in variables(yes) else yes
        no = self._compile([*before, *test.no, *after], failed)
        if yes is None:
            return no
        if test.kind == "function" and no == "fail":
            return both(goal, yes)
        return self.fallback.checked(test, goal, yes, no, ctx.checkpoint)

    def _shared_step(self, alts: list[Alternative], ctx: Context) -> Term | None:
        """The answer, draw or call that comes next. None unless it is the same for all."""
        if not all(alt.goals for alt in alts):
            if len(alts) > 1 or not is_known(alts[0].answer, ctx.known):
                return None
            return join(list(map(equation, self.results, split_list(resolved(alts[0].answer))[0])))
        forms = [self.formulas.form(alt.goals[0]) for alt in alts]
        if all(form.name == "msw" for form in forms):
            return self._msw(alts, forms, ctx)
        if all(form.name in ("call", "ask") for form in forms):
            return self._call(alts, forms, ctx)
        return None

    def _msw(self, alts: list[Alternative], draws: list[Struct], ctx: Context) -> Term | None:
        switch, w = resolved(draws[0].args[0]), Var()
        if not is_known(switch, ctx.known) or not all(identical(d.args[0], switch) for d in draws):
            return None
        alts = [alt.after(equation(d.args[1], w)) for alt, d in zip(alts, draws, strict=True)]
        return both(Struct("msw", (switch, w)), self._rest(alts, [w], ctx))

    def _call(self, alts: list[Alternative], forms: list[Struct], ctx: Context) -> Term | None:
        """All alternatives start with `( p -> Then ; Else )`, or with p alone."""
        parts = [(*form.args, "true", "fail")[:3] for form in forms]
        calls = [generalise(self.formulas, p, ctx.known) for p, _, _ in parts]
        moded, inputs, _ = calls[0]
        for other in calls[1:]:
            if other.moded.key != moded.key or not all(map(identical, other.inputs, inputs)):
                return None
        yes, no, places = [], [], set[int]()
        for alt, (_, _, unknowns), (_, then, otherwise) in zip(alts, calls, parts, strict=True):
            alt = alt.trimmed(ctx.known)
            no += [alt.after(otherwise)] if otherwise != "fail" else []
            if then != "fail":
                yes.append((alt.after(then), unknowns))
                places.update(map(unknowns.index, yes[-1][0].wants(unknowns, ctx.known)))
        outputs = {place: Var() for place in sorted(places)}
        answered = [
            alt.after(*(equation(unknowns[p], v) for p, v in outputs.items()), done=0)
            for alt, unknowns in yes
        ]
        cases = []
        for holds, left, new in ((False, no, {}), (True, answered, outputs)):  # not p, and some p
            if (rest := self._rest(left, list(new.values()), ctx)) != "fail":
                later = (goal for alt in left for goal in alt.goals)
                draws = self.predicate.followed or not all(map(self.formulas.is_plain, later))
                callee = self.declare(CompiledPredicate(moded, holds, tuple(new), holds and draws))
                if callee is None:
                    return None
                self.predicate.callees.append(callee)
                cases.append(both(callee.goal(inputs, list(new.values())), rest))
        return join([case for case in cases if case != "fail"], ";", "fail")

    def _rest(self, alts: list[Alternative], new: list[Var], ctx: Context) -> Term:
        """The goals after a draw or a call, which has given values to the `new` variables."""
        known = ctx.known.union(new)
        return self._compile(alts, ctx._replace(known=known, checkpoint=Checkpoint(alts, known)))
