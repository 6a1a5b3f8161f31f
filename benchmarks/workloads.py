"""The benchmark programs and their data.

Each program runs unchanged in PRISM 2.x (`upprism NAME.psm UPDATES`) and in this project
(`prism-kernel run NAME.psm UPDATES`). It starts EM from fixed parameters, does UPDATES updates
and prints the log-likelihood, so both must print the same number.
"""

import random
from collections.abc import Callable, Sequence
from pathlib import Path

Rules = dict[str, list[list[str]]]
Model = tuple[str, dict[str, int], list[str]]  # the program, each switch's size, and the goals

MAIN = """
prism_main([Argument]) :-
    parse_atom(Argument, Updates),
    set_prism_flag(init, none), set_prism_flag(epsilon, 1.0e-300),
    set_prism_flag(max_iterate, Updates), set_prism_flag(log_scale, {log_scale}),
    load_clauses('{name}.start', Start), set_all(Start),
    load_clauses('{name}.dat', Goals), learn(Goals),
    learn_statistics(log_likelihood, L), learn_statistics(learn_search_time, S),
    learn_statistics(em_time, E), learn_statistics(num_iterations, N),
    format("~n@ log_likelihood = ~6f~n@ search_seconds = ~3f~n", [L, S]),
    format("@ em_seconds = ~3f~n@ updates = ~w~n", [E, N]).

set_all([]).
set_all([start(Switch, Probs)|Rest]) :- set_sw(Switch, Probs), set_all(Rest).
"""

HMM = """values(first, {states}).
values(move(_), {states}).
values(emit(_), {symbols}).

sequence(Symbols) :- msw(first, State), from(State, Symbols).

from(State, [Symbol]) :- msw(emit(State), Symbol).
from(State, [Symbol, Following|Rest]) :-
    msw(emit(State), Symbol), msw(move(State), Next), from(Next, [Following|Rest]).
"""

GRAMMAR = """sentence(Words) :- derive(n0, Words, []).

derive(Symbol, Words, Rest) :-
    (   nonterminal(Symbol)
    ->  Words = [_|_], msw(Symbol, Body), derive_all(Body, Words, Rest)
    ;   Words = [Symbol|Rest]
    ).

derive_all([], Words, Words).
derive_all([Symbol|Symbols], Words, Rest) :-
    derive(Symbol, Words, Middle), derive_all(Symbols, Middle, Rest).
"""

MIXTURE = """values(cluster, {clusters}).
values(answer(_, _), [yes, no, maybe]).

survey(Answers) :- msw(cluster, Cluster), answers(Answers, 1, Cluster).

answers([], _, _).
answers([Answer|Rest], Question, Cluster) :-
    msw(answer(Question, Cluster), Answer), Next is Question + 1, answers(Rest, Next, Cluster).
"""

# The same models as other people write them.
STYLES = {
    "hmm_counter": """
sequence(Symbols) :- length(Symbols, N), msw(first, State), from(1, N, State, Symbols).

from(T, N, _, []) :- T > N, !.
from(T, N, State, [Symbol|Rest]) :-
    msw(emit(State), Symbol), msw(move(State), Next), U is T + 1, from(U, N, Next, Rest).
""",
    "hmm_forward": """
sequence(Symbols) :- reverse(Symbols, Backwards), until(Backwards, _).

until([Symbol], State) :- msw(first, State), msw(emit(State), Symbol).
until([Symbol, Earlier|Rest], State) :-
    until([Earlier|Rest], Before), msw(move(Before), State), msw(emit(State), Symbol).
""",
    "grammar_pairs": """
sentence(Words) :- derive(n0, Words-[]).

derive(Symbol, Words-Rest) :-
    (   nonterminal(Symbol)
    ->  msw(Symbol, Body), derive_all(Body, Words-Rest)
    ;   Words = [Symbol|Rest]
    ).

derive_all([], Words-Words).
derive_all([Symbol|Symbols], Words-Rest) :-
    derive(Symbol, Words-Middle), derive_all(Symbols, Middle-Rest).
""",
    "grammar_positions": """
sentence(Words) :- length(Words, N), span(n0, Words, 0, N).

span(Symbol, Words, I, K) :- K =:= I + 1, nth0(I, Words, Word), msw(Symbol, [Word]).
span(Symbol, Words, I, K) :-
    First is I + 1, Last is K - 1, between(First, Last, J),
    msw(Symbol, [Left, Right]), span(Left, Words, I, J), span(Right, Words, J, K).
""",
}


def spell(items: Sequence[object]) -> str:
    return "[" + ",".join(spell(x) if isinstance(x, list) else str(x) for x in items) + "]"


def names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{i}" for i in range(count)]


def distribution(rng: random.Random, size: int) -> list[str]:
    weights = [1 + 4 * rng.random() for _ in range(size)]
    return [f"{w / sum(weights):.15f}" for w in weights]


def hmm(rng: random.Random, states: int, count: int, length: int) -> Model:
    hidden, symbols = names("s", states), names("o", 8)
    sizes = {"first": states}
    sizes |= {f"move({s})": states for s in hidden} | {f"emit({s})": 8 for s in hidden}

    def sticky_sequence() -> list[str]:
        mode, out = 0, []
        for _ in range(length):
            mode = mode if rng.random() < 0.8 else rng.randrange(8)
            out.append(symbols[mode if rng.random() < 0.6 else rng.randrange(8)])
        return out

    goals = [f"sequence({spell(sticky_sequence())})" for _ in range(count)]
    return HMM.format(states=spell(hidden), symbols=spell(symbols)), sizes, goals


def grammar(rules: Rules, sentences: list[list[str]]) -> Model:
    text = "".join(f"values({head}, {spell(bodies)}).\n" for head, bodies in rules.items())
    text += "".join(f"nonterminal({head}).\n" for head in rules) + "\n" + GRAMMAR
    sizes = {head: len(bodies) for head, bodies in rules.items()}
    return text, sizes, [f"sentence({spell(words)})" for words in sentences]


def dense_grammar(rng: random.Random, count: int, symbols: int = 5, length: int = 10) -> Model:
    """Every rule in Chomsky normal form: the O(N^3 L^3) worst case."""
    heads, words = names("n", symbols), names("w", 10)
    bodies = [[a, b] for a in heads for b in heads] + [[w] for w in words]
    sentences = [rng.choices(words, k=length) for _ in range(count)]
    return grammar(dict.fromkeys(heads, bodies), sentences)


def sparse_grammar(rng: random.Random, count: int) -> Model:
    """860 rules over 43 nonterminals, with sentences of 5 to 15 words drawn from them."""
    heads, words = names("n", 43), names("w", 150)
    pairs = [[a, b] for a in heads for b in heads]
    rules = {h: rng.sample(pairs, 6) + [[w] for w in rng.sample(words, 14)] for h in heads}

    def expand(symbol: str, depth: int) -> list[str]:
        if symbol not in rules:
            return [symbol]
        branch = depth < 8 and rng.random() < 0.55
        body = rng.choice(rules[symbol][:6] if branch else rules[symbol][6:])
        return [word for part in body for word in expand(part, depth + 1)]

    sentences: list[list[str]] = []
    while len(sentences) < count:
        if 5 <= len(candidate := expand("n0", 0)) <= 15:
            sentences.append(candidate)
    return grammar(rules, sentences)


def mixture(rng: random.Random, count: int) -> Model:
    """A latent-class model of 20 questions, with a tenth of the answers missing."""
    clusters = names("c", 6)
    sizes = {"cluster": 6} | {f"answer({q},{c})": 3 for q in range(1, 21) for c in clusters}
    profiles = [rng.choices(["yes", "no", "maybe"], k=20) for _ in clusters]

    def row() -> list[str]:
        profile = rng.choice(profiles)
        noisy = [a if rng.random() < 0.6 else rng.choice(["yes", "no", "maybe"]) for a in profile]
        return [a if rng.random() < 0.9 else "_" for a in noisy]

    goals = [f"survey({spell(row())})" for _ in range(count)]
    return MIXTURE.format(clusters=spell(clusters)), sizes, goals


def restyled(model: Model, style: str) -> Model:
    declarations = model[0][: model[0].index("\nse")]  # up to sequence/1 or sentence/1
    return declarations + STYLES[style], model[1], model[2]


WORKLOADS: dict[str, Callable[[random.Random, int], Model]] = {
    "classroom": lambda rng, scale: hmm(rng, 2, 100 * scale, 10),
    "hmm": lambda rng, scale: hmm(rng, 8, 300 * scale, 50),
    "long_hmm": lambda rng, scale: hmm(rng, 6, 1, 5_000 * scale),
    "dense_grammar": lambda rng, scale: dense_grammar(rng, 40 * scale),
    "sparse_grammar": lambda rng, scale: sparse_grammar(rng, 1_000 * scale),
    "mixture": lambda rng, scale: mixture(rng, 1_000 * scale),
}


def model(name: str, rng: random.Random, scale: int = 1) -> Model:
    if name in STYLES:
        return restyled(model("hmm" if "hmm" in name else "dense_grammar", rng, scale), name)
    return WORKLOADS[name](rng, scale)


def write(folder: Path, name: str, scale: int = 1) -> Path:
    """Write a workload's files, with `scale` times its data. Returns the program's path."""
    rng = random.Random(name)
    return write_model(folder, name, model(name, rng, scale), rng)


def write_model(folder: Path, name: str, model: Model, rng: random.Random) -> Path:
    program, sizes, goals = model
    log_scale = "on" if name == "long_hmm" else "off"  # PRISM 2.x underflows without it
    start = [f"start({s}, {spell(distribution(rng, n))})" for s, n in sizes.items()]
    (folder / f"{name}.psm").write_text(program + MAIN.format(name=name, log_scale=log_scale))
    (folder / f"{name}.start").write_text("".join(f"{line}.\n" for line in start))
    (folder / f"{name}.dat").write_text("".join(f"{goal}.\n" for goal in goals))
    return folder / f"{name}.psm"
