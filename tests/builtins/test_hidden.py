"""Models as people write them, at sizes whose instances cannot be listed, against the textbook."""

import math
from functools import cache

import numpy as np
import pytest

from prism_kernel.errors import PrismError
from prism_kernel.program.engine import Methods
from prism_kernel.search.bytecode import driver

LIMITS = ":- set_prism_flag(max_subgoals, 20000), set_prism_flag(max_search_steps, 5000000).\n"
RNG = np.random.default_rng(0)
TAGS, WORDS = ["adj", "noun", "verb"], ["big", "dog", "man", "old"]
FIRST, AFTER, SAYS = RNG.dirichlet([2] * 3), RNG.dirichlet([2] * 3, 3), RNG.dirichlet([2] * 4, 3)
SENTENCE = RNG.integers(4, size=24)


@pytest.fixture(params=["machine", "bytecode"])
def load(request, prism):
    def consult(text, switches):
        prism.engine.methods = Methods(search=request.param)
        prism.consult(LIMITS + text)
        for name, probabilities in switches.items():
            prism.set_sw(name, probabilities)
        return prism

    return consult


def distributions(prism, query, **values):
    return [dict(pair.args for pair in pairs) for pairs in prism.once(query, **values)["Ds"]]


HMM = f"values(after(_), [{','.join(TAGS)}]). values(says(_), [{','.join(WORDS)}]).\n"
HMM_SWITCHES = {"after(start)": FIRST}
HMM_SWITCHES |= {f"after({tag})": AFTER[i] for i, tag in enumerate(TAGS)}
HMM_SWITCHES |= {f"says({tag})": SAYS[i] for i, tag in enumerate(TAGS)}
TAGGERS = {
    "the tag is drawn into the list": """
        tagged(Ws, Ts) :- from(start, Ws, Ts).
        from(_, [], []).
        from(S, [W|Ws], [T|Ts]) :- msw(after(S), T), msw(says(T), W), from(T, Ws, Ts).""",
    "the state is copied to the list": """
        tagged(Ws, Ts) :- msw(after(start), T), from(T, Ws, Ts).
        from(T, [W], [T]) :- msw(says(T), W).
        from(T, [W,V|Ws], [T|Ts]) :- msw(says(T), W), msw(after(T), U), from(U, [V|Ws], Ts).""",
    "the list carries the state": """
        tagged([W|Ws], [T|Ts]) :- msw(after(start), T), msw(says(T), W), rest(Ws, [T|Ts]).
        rest([], [_]).
        rest([W|Ws], [T,U|Ts]) :- msw(after(T), U), msw(says(U), W), rest(Ws, [U|Ts]).""",
    "steps of their own": """
        tagged(Ws, Ts) :- from(start, Ws, Ts).
        from(_, [], []).
        from(S, [W|Ws], [T|Ts]) :- move(S, T), emit(T, W), from(T, Ws, Ts).
        move(S, T) :- msw(after(S), T).
        emit(T, W) :- msw(says(T), W).""",
    "a counter and a cut": """
        tagged(Ws, Ts) :- length(Ws, N), from(1, N, start, Ws, Ts).
        from(I, N, _, [], []) :- I > N, !.
        from(I, N, S, [W|Ws], [T|Ts]) :-
            msw(after(S), T), msw(says(T), W), J is I+1, from(J, N, T, Ws, Ts).""",
    "if-then-else": """
        tagged(Ws, Ts) :- from(start, Ws, Ts).
        from(S, Ws, Ts) :-
            ( Ws == [] -> Ts = []
            ; Ws = [W|Vs], msw(after(S), T), msw(says(T), W), Ts = [T|Us], from(T, Vs, Us) ).""",
    "an equation at the end": """
        tagged(Ws, Ts) :- from(start, Ws, Us), Ts = Us.
        from(_, [], Ts) :- Ts = [].
        from(S, [W|Ws], Ts) :- msw(after(S), T), msw(says(T), W), from(T, Ws, Us), Ts = [T|Us].""",
    "the length comes first": """
        tagged(Ws, Ts) :- length(Ws, N), length(Ts, N), from(start, Ws, Ts).
        from(_, [], []).
        from(S, [W|Ws], [T|Ts]) :- msw(after(S), T), msw(says(T), W), from(T, Ws, Ts).""",
    "pairs": """
        tagged(Ws, Ts) :- pairs(Ws, Ts, Ps), from(start, Ps).
        pairs([], [], []).
        pairs([W|Ws], [T|Ts], [W/T|Ps]) :- pairs(Ws, Ts, Ps).
        from(_, []).
        from(S, [W/T|Ps]) :- msw(after(S), T), msw(says(T), W), from(T, Ps).""",
    "a grammar rule": """
        tagged(Ws, Ts) :- phrase(from(start, Ts), Ws).
        from(_, []) --> [].
        from(S, [T|Ts]) --> [W], { msw(after(S), T), msw(says(T), W) }, from(T, Ts).""",
    "a test that holds twice": """
        tagged(Ws, Ts) :- from(start, Ws, Ts).
        from(_, [], []).
        from(S, [W|Ws], [T|Ts]) :- word(W), msw(after(S), T), msw(says(T), W), from(T, Ws, Ts).
        word(W) :- member(W, [big,dog,man,old,dog,man]).""",
    "a difference list": """
        tagged(Ws, Ts) :- from(start, Ws, Ts, []).
        from(_, [], Ts, Ts).
        from(S, [W|Ws], [T|Ts], End) :- msw(after(S), T), msw(says(T), W), from(T, Ws, Ts, End).""",
    "the draws come last": """
        tagged(Ws, Ts) :- from(Ws, Ts, start).
        from([], [], _).
        from([W|Ws], [T|Ts], S) :- member(T, [adj,noun,verb]), from(Ws, Ts, T),
            msw(after(S), T), msw(says(T), W).""",
}


def by_the_textbook(allowed):
    """The likelihood, the posteriors and the best path, where each word has its allowed tags."""
    emits = SAYS[:, SENTENCE].T * allowed
    forward, backward = [FIRST * emits[0]], [np.ones(3)]
    best = [(p, [tag]) for p, tag in zip(forward[0], TAGS, strict=True)]
    for now, later in zip(emits[1:], emits[:0:-1], strict=True):
        forward.append(forward[-1] @ AFTER * now)
        backward.append(AFTER @ (later * backward[-1]))
        best = [
            max((p * AFTER[i, j] * now[j], [*path, tag]) for i, (p, path) in enumerate(best))
            for j, tag in enumerate(TAGS)
        ]
    total = forward[-1].sum()
    return total, np.array(forward) * backward[::-1] / total, max(best)


GIVEN = {(style, given) for style in TAGGERS for given in ("nothing", "the length", "some tags")}
GIVEN -= {("an equation at the end", given) for given in ("the length", "some tags")}  # it tests


@pytest.mark.parametrize(("style", "given"), sorted(GIVEN))
def test_the_tags_of_a_sentence(load, style, given):
    prism, allowed = load(HMM + TAGGERS[style], HMM_SWITCHES), np.ones((len(SENTENCE), 3))
    tags = None if given == "nothing" else [None] * len(SENTENCE)
    if given == "some tags":
        tags[3], tags[-1], allowed[3], allowed[-1] = "verb", "adj", [0, 0, 1], [1, 0, 0]
    total, posteriors, (p, path) = by_the_textbook(allowed)
    goal, values = "tagged(Ws, Ts)", {"Ws": [WORDS[w] for w in SENTENCE], "Ts": tags}
    assert prism.log_prob(goal, **values) == pytest.approx(math.log(total))
    assert prism.decode(goal, **values)["Ts"] == path
    found = prism.marginals(goal, "Ts", **values)
    assert np.transpose([found[tag] for tag in TAGS]) == pytest.approx(posteriors)
    best = prism.once(f"viterbig({goal}, P), Path = Ts", **values)
    assert (math.log(best["P"]), best["Path"]) == (pytest.approx(math.log(p)), path)


def test_the_best_few_paths_and_their_explanations(load):
    prism = load(HMM + TAGGERS["steps of their own"], HMM_SWITCHES)
    words = [WORDS[w] for w in SENTENCE]
    query = "findall([Ts,P,E], n_viterbig(4, tagged(Ws, Ts), P, E), L)"
    found = prism.once(query, Ws=words)["L"]
    assert len({tuple(tags) for tags, _, _ in found}) == 4
    assert found[0][0] == by_the_textbook(1)[2][1]
    for tags, p, explanation in found:
        known = prism.once("viterbif(tagged(Ws, Ts), P, E)", Ws=words, Ts=tags)
        assert (p / known["P"], explanation[1:]) == (pytest.approx(1), known["E"])


COLUMNS = 20
PRIOR, CELLS = RNG.dirichlet([5] * 2), RNG.dirichlet([2] * 4, (COLUMNS, 2))
ROW = [None if j % 2 else int(RNG.integers(4)) for j in range(COLUMNS)]
BAYES = "values(class, [0,1]). values(cell(_,_), [0-3]).\n"
BAYES_SWITCHES = {"class": PRIOR} | {f"cell({j},{c})": CELLS[j, c] for j, c in np.ndindex(20, 2)}
NAMES = ",".join(f"V{j}" for j in range(COLUMNS))
DRAWS = ", ".join(f"msw(cell({j},C), V{j})" for j in range(COLUMNS))
CLASSIFIERS = {
    "recursion": """row(C, Vs) :- msw(class, C), cells(0, C, Vs).
        cells(_, _, []).
        cells(J, C, [V|Vs]) :- msw(cell(J,C), V), K is J+1, cells(K, C, Vs).""",
    "one clause": f"row(C, [{NAMES}]) :- msw(class, C), {DRAWS}.",
    "an argument for each column": f"""row(C, [{NAMES}]) :- flat(C, {NAMES}).
        flat(C, {NAMES}) :- msw(class, C), {DRAWS}.""",
    "maplist": """row(C, Vs) :- msw(class, C), numlist(0, 19, Js), maplist(cell(C), Js, Vs).
        cell(C, J, V) :- msw(cell(J,C), V).""",
    "a lambda": """row(C, Vs) :- msw(class, C), numlist(0, 19, Js),
        maplist([J,V]>>msw(cell(J,C), V), Js, Vs).""",
    "a template": """row(C, Vs) :- msw(class, C), numlist(0, 19, Js),
        maplist(J, V, msw(cell(J,C), V), Js, Vs).""",
    "a loop": """row(C, Vs) :- msw(class, C), numlist(0, 19, Js),
        foreach((J,V) in (Js,Vs), msw(cell(J,C), V)).""",
}


@pytest.mark.parametrize("style", CLASSIFIERS)
def test_a_row_with_half_its_cells_missing(load, style):
    prism = load(BAYES + CLASSIFIERS[style] + " seen(Vs) :- row(_, Vs).", BAYES_SWITCHES)
    seen = PRIOR * np.prod([CELLS[j, :, v] for j, v in enumerate(ROW) if v is not None], axis=0)
    posterior = seen / seen.sum()
    assert prism.prob("seen(Vs)", Vs=ROW) == pytest.approx(seen.sum(), rel=1e-9, abs=0)
    query = "Vs = [_,V|_], marginals(row(C, Vs), [C,V], Ds)"
    classes, cell = distributions(prism, query, Vs=ROW)
    assert [*classes.values(), *cell.values()] == pytest.approx([*posterior, *posterior @ CELLS[1]])
    [rows] = prism.once("chindsight_agg(seen(Vs), row(query,_), L)", Vs=ROW)["L"]
    assert [p for _, p in rows] == pytest.approx(posterior)
    best = np.argmax(seen * CELLS[1::2].max(axis=2).prod(axis=0))
    filled = [CELLS[j, best].argmax() if v is None else v for j, v in enumerate(ROW)]
    assert prism.decode("row(C, Vs)", Vs=ROW) == {"C": best, "Vs": filled}


RULES = {"s": [["s", "s"], ["s", "t"], ["a"]], "t": [["t", "s"], ["s", "s"], ["b"], ["a"]]}
WEIGHTS = {head: RNG.dirichlet([5] * len(bodies)) for head, bodies in RULES.items()}
GRAMMAR = "".join(f"values({h}, {str(b).replace(chr(39), '')}).\n" for h, b in RULES.items())
STRING = tuple("aababaabbaabab")
PARSERS = {
    "difference lists": """parse(Ws, Tree) :- derive(s, Tree, Ws, []).
        derive(A, Tree, L0, L) :-
            ( member(A, [s,t]) -> msw(A, Body), Tree = [A|Kids], all(Body, Kids, L0, L)
            ; Tree = A, L0 = [A|L] ).
        all([], [], L, L).
        all([A|As], [K|Ks], L0, L) :- derive(A, K, L0, L1), all(As, Ks, L1, L).""",
    "positions": """parse(Ws, Tree) :- length(Ws, N), span(s, Ws, 0, N, Tree).
        span(A, Ws, I, J, [A,W]) :- J =:= I+1, nth0(I, Ws, W), msw(A, [W]).
        span(A, Ws, I, J, [A,L,R]) :- msw(A, [B,C]), I1 is I+1, J1 is J-1, between(I1, J1, K),
            span(B, Ws, I, K, L), span(C, Ws, K, J, R).""",
    "grammar rules": """parse(Ws, Tree) :- phrase(nt(s, Tree), Ws).
        nt(A, [A,W]) --> [W], { msw(A, [W]) }.
        nt(A, [A,L,R]) --> { msw(A, [B,C]) }, nt(B, L), nt(C, R).""",
    "append": """parse(Ws, Tree) :- yield(s, Ws, Tree).
        yield(A, [W], [A,W]) :- msw(A, [W]).
        yield(A, Ws, [A,L,R]) :- append([X|Xs], [Y|Ys], Ws), msw(A, [B,C]),
            yield(B, [X|Xs], L), yield(C, [Y|Ys], R).""",
}


@cache
def cky(head, words, combine):
    terms = [0]
    for body, p in zip(RULES[head], WEIGHTS[head], strict=True):
        terms += [p] * (tuple(body) == words and len(body) == 1)
        for k in range(1, len(words) * (len(body) - 1)):
            terms.append(p * cky(body[0], words[:k], combine) * cky(body[1], words[k:], combine))
    return combine(terms)


def weight_and_words(tree):
    if isinstance(tree, str):
        return 1, (tree,)
    head, *kids = tree
    weights, words = zip(*map(weight_and_words, kids), strict=True)
    rule = RULES[head].index([kid[0] for kid in kids])
    return WEIGHTS[head][rule] * math.prod(weights), sum(words, ())


@pytest.mark.parametrize("style", PARSERS)
def test_the_tree_of_a_sentence(load, style):
    prism, goal = load(GRAMMAR + PARSERS[style], WEIGHTS), "parse(Ws, Tree)"
    assert prism.log_prob(goal, Ws=STRING) == pytest.approx(math.log(cky("s", STRING, sum)))
    weight, words = weight_and_words(prism.decode(goal, Ws=STRING)["Tree"])
    assert (weight / cky("s", STRING, max), words) == (pytest.approx(1), STRING)
    [right] = distributions(prism, "marginals(parse(Ws, [s,_,[R|_]]), [R], Ds)", Ws=STRING)
    splits = [(STRING[:k], STRING[k:]) for k in range(1, len(STRING))]
    ends_in_t = WEIGHTS["s"][1] * sum(cky("s", a, sum) * cky("t", b, sum) for a, b in splits)
    assert right["t"] == pytest.approx(ends_in_t / cky("s", STRING, sum))


def test_a_tree_that_is_put_together_afterwards(load):
    program = """derive(A, Tree, L0-L) :-
            ( member(A, [s,t]) -> msw(A, Body), each(Body, Kids, L0-L), Tree =.. [A|Kids]
            ; L0 = [A|L], Tree = A ).
        each([], [], L-L).
        each([A|As], [K|Ks], L0-L) :- derive(A, K, L0-L1), each(As, Ks, L1-L)."""

    def as_lists(tree):
        return tree if isinstance(tree, str) else [tree.name, *map(as_lists, tree.args)]

    prism = load(GRAMMAR + program, WEIGHTS)
    weight, words = weight_and_words(as_lists(prism.decode("derive(s, T, W-[])", W=STRING)["T"]))
    assert (weight / cky("s", STRING, max), words) == (pytest.approx(1), STRING)
    [trees] = distributions(prism, "marginals(derive(s, T, [a,a]-[]), [T], Ds)")
    weights = {str(tree): weight_and_words(as_lists(tree))[0] for tree in trees}
    assert list(weights) == ["s(s(a),s(a))", "s(s(a),t(a))"]
    assert [p * cky("s", ("a", "a"), sum) for p in trees.values()] == pytest.approx(
        [*weights.values()]
    )


PAIR_HMM = """values(move, [both,left,right]). values(same, [yes,no]).
    aligned([], [], []).
    aligned(Xs, Ys, [M|Ms]) :- msw(move, M), step(M, Xs, Ys, Xs1, Ys1), aligned(Xs1, Ys1, Ms).
    step(both, [X|Xs], [Y|Ys], Xs, Ys) :- ( X == Y -> msw(same, yes) ; msw(same, no) ).
    step(left, [_|Xs], Ys, Xs, Ys).
    step(right, Xs, [_|Ys], Xs, Ys)."""


@cache
def ways(xs, ys):
    """Each first move of an alignment with its weight and what it leaves."""
    both = [("both", 0.5 * (0.9 if xs[0] == ys[0] else 0.1), xs[1:], ys[1:])] if xs and ys else []
    return both + [("left", 0.3, xs[1:], ys)] * bool(xs) + [("right", 0.2, xs, ys[1:])] * bool(ys)


@cache
def mass(xs, ys, place=None, move=None):
    """Of the alignments, or of those that have this move at this place."""
    if place is None:
        return sum(p * mass(*rest) for _, p, *rest in ways(xs, ys)) if xs or ys else 1
    if place == 0:
        return sum(p * mass(*rest) for first, p, *rest in ways(xs, ys) if first == move)
    return sum(p * mass(*rest, place - 1, move) for _, p, *rest in ways(xs, ys))


def test_the_items_of_an_alignment_whose_length_varies(load):
    prism = load(PAIR_HMM, {"move": [0.5, 0.3, 0.2], "same": [0.9, 0.1]})
    xs, ys = "gattacagattaca", "gtacagacttcaa"
    found = prism.marginals("aligned(Xs, Ys, Ms)", "Ms", Xs=list(xs), Ys=list(ys))
    for move in ("both", "left", "right"):
        expected = [mass(xs, ys, i, move) / mass(xs, ys) for i in range(len(xs + ys))]
        assert found[move] == pytest.approx(expected)


TWO_PASSES = """
tagged(Ws, Ts) :- length(Ws, N), chain(N, Tags), emit(Tags, Ws), Ts = Tags.
chain(N, Ts) :- states(N, start, Ts).
states(0, _, []).
states(N, S, [T|Ts]) :- N > 0, M is N-1, msw(after(S), T), states(M, T, Ts).
emit([], []).
emit([T|Ts], [W|Ws]) :- msw(says(T), W), emit(Ts, Ws)."""
PLAIN = TAGGERS["the tag is drawn into the list"]


@pytest.mark.parametrize(
    ("program", "query", "said"),
    [
        (
            TWO_PASSES,
            "viterbig(tagged(Ws, _))",
            r"states/3 .* argument 3\. .* in tagged/2 \(.*line 4\) the variable Tags of "
            r"chain\(N,Tags\) is then used by emit\(Tags,Ws\)",
        ),
        (
            TAGGERS["an equation at the end"],
            "length(Ts, 24), prob(tagged(Ws, Ts))",
            r"variable Us of from\(start,Ws,Us\) is then used by Ts=Us\. Put that equation",
        ),
        (PLAIN + " first(Ws) :- tagged(Ws, Ts), !.", "prob(first(Ws))", "variable Ts .* the cut"),
        (PLAIN, "prob((tagged(Ws, Ts), last(Ts, adj)))", r"in the goal .* used by last\(_,adj\)"),
        (PLAIN, "marginals(tagged(Ws, Ts), [Ts], _)", "Ask about the items of a list"),
        (PLAIN, "prob((tagged(Ws, _), write('')))", "side effect"),
        (PLAIN, "probf(tagged(Ws, _))", "where a graph is shown"),
    ],
)
def test_a_search_that_explodes_says_why(load, program, query, said):
    with pytest.raises(PrismError, match=said):
        load(HMM + program, {}).once(query, Ws=[WORDS[w] for w in SENTENCE])


def test_ties_are_broken_as_among_the_instances(load):
    """PRISM takes the last of the best instances, which here is not the last way to split."""
    prism = load(
        """values(c, [a,b]). values(d, [x,y]).
        top(X) :- half(X, Y), fits(Y).
        half(X, Y) :- msw(c, X), msw(d, Z), ( X == a -> Y = Z ; Z == x, Y = x ).
        fits(_).""",
        {},
    )
    assert prism.once("viterbig(top(X), _)") == {"X": "b"}


def test_marginals_of_named_trials_count_a_world_once(load):
    prism = load(
        "0.5::edge(a,b). 0.5::edge(b,c). 0.2::edge(a,c). colour(b,red). colour(c,red).", {}
    )
    [nodes, colours] = distributions(prism, "marginals((edge(a,X), colour(X,C)), [X,C], Ds)")
    assert (nodes, colours) == (pytest.approx({"b": 0.5 / 0.6, "c": 0.2 / 0.6}), {"red": 1})


def test_marginals_of_labelled_clauses_with_endless_derivations(load):
    prism = load("0.2 : p(a, 0). 0.3 : p(b, 0). 0.5 : p(X, s(N)) :- p(X, N).", {})
    assert distributions(prism, "marginals(p(X, _), [X], Ds)") == [
        pytest.approx({"a": 0.4, "b": 0.6})
    ]
    assert prism.decode("p(X, N)") == {"X": "b", "N": 0}


def test_marginals_refuse_what_has_none(load):
    prism = load("values(c, [a,b]). p(X) :- msw(c, X). q(X) :- msw(c, X), X == b.", {"c": [1, 0]})
    assert distributions(prism, "marginals(p(X), [X], Ds)") == [{"a": 1, "b": 0}]
    assert prism.once("marginals((p(X), X == c), [X], _)") is None
    with pytest.raises(PrismError, match="has probability 0"):
        prism.once("marginals(q(X), [X], _)")
    with pytest.raises(PrismError, match="must be a variable of p"):
        prism.once("marginals(p(X), [Y], _)")


@pytest.mark.parametrize(
    ("words", "label"), [(2, "from(noun,[big],[noun])"), (12, "from(noun,[big],A)")]
)
def test_a_picture_shows_the_instances_only_if_they_are_few(prism, views, words, label):
    prism.consult(HMM + PLAIN)
    prism.once("viterbif(tagged(Ws, _))", Ws=["big"] * words)
    [graph] = [view for view in views if hasattr(view, "overlay")]
    assert any(graph.label(node, 100).startswith(label) for node in graph.graph.nodes)


@pytest.mark.parametrize("end", ["Xs == [] -> true ; on(Xs)", "Xs \\== [] -> on(Xs) ; true"])
def test_a_test_for_the_end_of_a_list_with_gaps_does_not_copy_it(prism, end, monkeypatch):
    prism.engine.methods = Methods(search="bytecode")
    prism.consult(f"values(c, [a,b]).\non([X|Xs]) :- msw(c, X), ( {end} ).")
    reopened, reopen = [], driver.reopen
    monkeypatch.setattr(driver, "reopen", lambda term: reopened.append(term) or reopen(term))
    assert prism.log_prob("on(Xs)", Xs=["a", None] * 100) == pytest.approx(100 * np.log(0.5))
    assert len(reopened) < 10


@pytest.mark.parametrize(
    "loop",
    [
        "foreach(I in 1..24, [V], (nth1(I, Cells, V), msw(c(I), V))).",
        "from(1, Cells).\nfrom(25, _).\n"
        "from(I, Cells) :- nth1(I, Cells, V), msw(c(I), V), J is I + 1, from(J, Cells).",
    ],
)
def test_a_list_that_is_filled_in_and_handed_on_is_named(prism, loop):
    prism.engine.methods = Methods(search="bytecode")
    prism.consult(f"{LIMITS}values(c(_), [a,b,c]).\nrow(Cells) :- {loop}")
    with pytest.raises(PrismError, match=r"nth1\(I,Cells,V\) fills in .* variable Cells"):
        prism.log_prob("row(Cells)", Cells=["a", None] * 12)
