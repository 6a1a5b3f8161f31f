"""Both ways to search, and graphs in a form that can be compared."""

from prism_kernel import Prism
from prism_kernel.graph import sweeps
from prism_kernel.program.engine import Methods
from prism_kernel.search.bytecode.pool import Site
from prism_kernel.search.engines import bytecode_for, search
from prism_kernel.search.flags import ATOMS
from prism_kernel.syntax.reader import parse
from prism_kernel.syntax.terms import Struct
from prism_kernel.syntax.walks import copy, variables
from prism_kernel.syntax.writer import write_term


def engine_of(text):
    prism = Prism()
    prism.consult(text)
    return prism.engine


def by_machine(m, goal, detail=ATOMS):
    return _by("machine", m, goal, detail)


def by_compiled_code(m, goal, detail=ATOMS):
    return _by("bytecode", m, goal, detail)


def _by(engine, m, goal, detail):
    m.methods = Methods(search=engine)
    try:
        return search(m, [parse(goal)], detail)
    finally:
        m.methods = Methods()


def was_compiled(m, name, detail=ATOMS):
    program = bytecode_for(m, detail)
    shapes = [s for s in program.callables.values() if not isinstance(s, Site)]
    return any(program.compiled(shape) for shape in shapes if shape[0][0] == name)


def probability(found):
    return sweeps.Inside(found.graph).sweep(found.parameters()).probability(found.graph.roots[0])


def spelled(term):
    names = {variable: Struct("$VAR", (i,)) for i, variable in enumerate(variables(term))}
    return write_term(copy(term, names), quoted=True)


def equations(found):
    """The explanations of each atom below the first root."""
    graph, table = found.graph, {}
    pending = [root for root in graph.roots[:1].tolist() if root >= 0]
    while pending:
        node = pending.pop()
        if node >= graph.outcomes and node not in table:
            table[node] = [graph.factors_of(e) for e in graph.explanations(node)]
            pending += [factor for factors in table[node] for factor in factors]
    return sorted(
        (spelled(found.label(node)), sorted([spelled(found.label(f)) for f in fs] for fs in ways))
        for node, ways in table.items()
    )
