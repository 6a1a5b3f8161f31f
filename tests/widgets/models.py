"""Small models for the tests of the EM player and the bars."""

ABO = """
values(gene, [a,b,o]).
bloodtype(T) :- msw(gene, X), msw(gene, Y), type(X, Y, T).
type(X, X, X).
type(a, b, ab).  type(b, a, ab).
type(X, o, X) :- X \\== o.
type(o, X, X) :- X \\== o.
"""
PATIENTS = {"a": 186, "b": 38, "ab": 13, "o": 284}
ABO_DATA = f"[{', '.join(f'count(bloodtype({t}),{n})' for t, n in PATIENTS.items())}]"
LEARN_ABO = (
    "set_sw(gene, [0.5,0.3,0.2]), set_prism_flag(init, none), set_prism_flag(epsilon, 1.0e-6), "
    f"learn({ABO_DATA})"
)

HOSTILE = ["'<img src=x onerror=f()>'", "'$\\\\bad{$'", "'a\"b|{c}'"]
HOSTILE_MODEL = f"""
values(_, [{", ".join(HOSTILE)}]).
word(X) :- msw({HOSTILE[1]}, X).
"""
HOSTILE_DATA = f"[{', '.join(f'word({atom})' for atom in HOSTILE)}]"


def gene_counting(a, b, o):
    """The expected number of each gene among the patients, by the textbook's formula."""
    with_aa, with_bb = PATIENTS["a"] * a / (a + 2 * o), PATIENTS["b"] * b / (b + 2 * o)
    n_a = PATIENTS["a"] + with_aa + PATIENTS["ab"]
    n_b = PATIENTS["b"] + with_bb + PATIENTS["ab"]
    return [n_a, n_b, 2 * sum(PATIENTS.values()) - n_a - n_b]


def abo_table(updates):
    """The probability and the count of each gene after some updates of LEARN_ABO, as shown."""
    genes = [0.5, 0.3, 0.2]
    for _ in range(updates):
        counts = gene_counting(*genes)
        genes = [count / sum(counts) for count in counts]
    pairs = zip(genes, gene_counting(*genes), strict=True)
    return [text for p, count in pairs for text in (f"{p:.4f}", f"{count:.2f}")]
