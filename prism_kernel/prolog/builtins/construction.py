"""Building terms and taking them apart."""

from prism_kernel.prolog.arguments import as_atom, as_integer, as_list, as_natural, bound
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import unify
from prism_kernel.syntax.goals import arguments, functor_name
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.terms import Struct, Term, Var
from prism_kernel.syntax.walks import copy, variables

core = Topic("Building terms", standing="core", pure=True)
builtin = Topic("Building terms", pure=True)


def _build(name: Term, args: list[Term]) -> Term:
    if isinstance(name := bound(name), Struct):
        raise type_error("atomic", name)
    return Struct(as_atom(name), tuple(args)) if args else name


@core("functor(?Term, ?Name, ?Arity)")
def functor(m: Machine, term: Term, name: Term, arity: Term) -> bool:
    """Term has this name and number of arguments. If it is unbound, it gets new variables."""
    if isinstance(term, Var):
        m.limits.reserve(size := as_natural(arity))
        return unify(term, _build(name, [Var() for _ in range(size)]), m.trail)
    return unify(name, functor_name(term), m.trail) and unify(arity, len(arguments(term)), m.trail)


@core.control("arg(?N, +Term, ?Argument)")
def arg(m: Machine, k: Frame, n: Term, term: Struct, argument: Term) -> Frame | None:
    """Argument is the N-th argument of Term, counting from 1."""
    if isinstance(n, Var):
        return offer(m, k, (n, argument), enumerate(term.args, 1))
    inside = 0 < (place := as_integer(n)) <= len(term.args)
    return k if inside and unify(argument, term.args[place - 1], m.trail) else None


@core("=..(?Term, ?List)")
def univ(m: Machine, term: Term, list: Term) -> bool:
    """List is the name of Term followed by its arguments."""
    if not isinstance(term, Var):
        return unify(list, make_list([functor_name(term), *arguments(term)]), m.trail)
    return unify(term, compound_of(list), m.trail)


def compound_of(name_and_arguments: Term) -> Term:
    if not (parts := as_list(name_and_arguments)):
        raise domain_error("non_empty_list", NIL)
    return _build(parts[0], parts[1:])


@core("copy_term(@Term, -Copy)")
def copy_term(m: Machine, term: Term) -> Term:
    """Copy is Term with new variables."""
    return copy(term)


@builtin("term_variables(@Term, -Variables)", "vars_set(@Term, -Variables)")
def term_variables(m: Machine, term: Term) -> list[Var]:
    """Variables lists the unbound variables of Term, from left to right."""
    return variables(term)


@builtin("numbervars(?Term, +Start, -End)", "number_vars(?Term, +Start, -End)", "numbervars(?Term)")
def numbervars(m: Machine, term: Term, start: int = 0) -> int:
    """Bind the variables of Term to '$VAR'(Start), '$VAR'(Start+1)..., which print as A, B..."""
    found = variables(term)
    for number, variable in enumerate(found, start):
        unify(variable, Struct("$VAR", (number,)), m.trail)
    return start + len(found)
