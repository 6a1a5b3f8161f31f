"""Lists. The relations, and whatever calls a goal, are Prolog text in the files beside this one."""

from collections.abc import Callable
from functools import reduce
from itertools import count, groupby, pairwise
from pathlib import Path

from prism_kernel.prolog.arguments import as_natural, as_pair
from prism_kernel.prolog.arithmetic import FUNCTIONS, evaluate
from prism_kernel.prolog.builtins.comparison import type_test
from prism_kernel.prolog.callers import is_template_body
from prism_kernel.prolog.calling import offer
from prism_kernel.prolog.errors import slash, type_error
from prism_kernel.prolog.machine import Frame, Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import sort_terms, standard_order, subsumes, unify, variant_key
from prism_kernel.syntax.lists import CONS, NIL, flattened, make_list, split_list
from prism_kernel.syntax.terms import Number, Struct, Term, Var, deref, is_struct
from prism_kernel.syntax.walks import copy

builtin = Topic("Lists", pure=True)
library = Topic("Lists", standing="library", pure=True)

for _name in ("lists.pl", "mapping.pl", "assoc.pl"):
    library.prolog(Path(__file__).with_name(_name))
type_test("$is_body", is_template_body, "the body in a template of maplist", library)


def _unknowns(m: Machine, size: int, tail: Term = NIL) -> Term:
    m.limits.reserve(size)
    return make_list((Var() for _ in range(size)), tail)


@builtin.control("length(?List, ?Length)")
def length(m: Machine, k: Frame, list: Term, length: Term) -> Frame | None:
    """List has Length items. A list that is not known gets new variables."""
    items, end = split_list(list)
    if not isinstance(length, Var | int):
        raise type_error("integer", length)
    if end == NIL:
        return k if unify(length, len(items), m.trail) else None
    if not isinstance(end, Var):
        raise type_error("list", list)
    if isinstance(length, Var):
        longer = ((_unknowns(m, n), len(items) + n) for n in count())
        return None if end is length else offer(m, k, (end, length), longer)
    missing = as_natural(length) - len(items)
    return k if missing >= 0 and unify(end, _unknowns(m, missing), m.trail) else None


@library("proper_length(+List, -Length)")
def proper_length(m: Machine, list: list[Term]) -> int:
    """List, which must end in [], has Length items."""
    return len(list)


@library("$drop(+Index, +Base, ?List, -Rest)")
def drop(m: Machine, index: int, base: int, list: Term) -> Term | None:
    for left in range(index - base, 0, -1):
        if isinstance(list, Var):
            unify(list, _unknowns(m, left, rest := Var()), m.trail)
            return rest
        if not is_struct(list, CONS, 2):
            return None
        list = deref(list.args[1])
    return list if index >= base else None


@library("numlist(+Low, +High, -List)")
def numlist(m: Machine, low: int, high: int) -> Term | None:
    """List has the integers from Low to High. It fails if there are none."""
    m.limits.reserve(high - low)
    return make_list(range(low, high + 1)) if low <= high else None


@library("flatten(+Nested, -List)")
def flatten(m: Machine, nested: Term) -> list[Term]:
    """List has the items of Nested and of the lists inside it, at any depth."""
    return flattened(nested)


@library("list_to_set(+List, -Set)", "eliminate_duplicate(+List, -Set)")
def list_to_set(m: Machine, list: list[Term]) -> list[Term]:
    """Set is List without its later duplicates."""
    ordered = sort_terms(range(len(list)), key=list.__getitem__)
    firsts = (next(same) for _, same in groupby(ordered, lambda i: standard_order(list[i])))
    return [list[i] for i in sorted(firsts)]


@library("is_set(@Term)")
def is_set(m: Machine, term: Term) -> bool:
    """Term is a list without duplicates."""
    items, end = split_list(term)
    return end == NIL and len(list_to_set(m, items)) == len(items)


@library("group_pairs_by_key(+Pairs, -Groups)")
def group_pairs_by_key(m: Machine, pairs: list[Term]) -> list[Struct]:
    """Groups has Key-Values for each run of pairs with the same key."""
    runs = groupby(map(as_pair, pairs), lambda pair: standard_order(pair.args[0]))
    groups = ([*run] for _, run in runs)
    return [Struct("-", (g[0].args[0], make_list(pair.args[1] for pair in g))) for g in groups]


@library("clumped(+List, -Runs)")
def clumped(m: Machine, list: list[Term]) -> list[Struct]:
    """Runs has Item-Count for each run of identical items."""
    runs = ([*run] for _, run in groupby(list, standard_order))
    return [Struct("-", (run[0], len(run))) for run in runs]


def frequencies(items: list[Term]) -> list[tuple[Term, int]]:
    """Each variant with its count: the most frequent first, and then in the standard order."""
    groups: dict[object, list[Term]] = {}
    for item in items:
        groups.setdefault(variant_key(item), []).append(item)
    ordered = sort_terms(groups.values(), key=lambda group: group[0])
    return [(group[0], len(group)) for group in sorted(ordered, key=len, reverse=True)]


@library("countlist(+List, -Counts)")
def countlist(m: Machine, list: list[Term]) -> list[Struct]:
    """Counts has Item=Count for each distinct item of List, the most frequent first."""
    return [Struct("=", pair) for pair in frequencies(list)]


@library("countlist(@Term, +List, -Count)")
def count_variants(m: Machine, term: Term, list: list[Term]) -> int:
    """Count is the number of items in List that differ from Term only in their variables' names."""
    return [*map(variant_key, list)].count(variant_key(term))


def _filter(name: str, wanted: bool, which: str) -> None:
    doc = f"Kept has the items of List that {which} instances of Pattern."

    @library(f"{name}(@Pattern, +List, -Kept)", doc=doc)
    def keep(m: Machine, pattern: Term, list: list[Term]) -> list[Term]:
        general = copy(pattern)
        return [item for item in list if subsumes(general, item) is wanted]

    @library(f"{name}(@Pattern, +List, -Kept, -Count)", doc=f"{doc} There are Count of them.")
    def keep_and_count(m: Machine, pattern: Term, list: list[Term]) -> tuple[list[Term], int]:
        return (kept := keep(m, pattern, list)), len(kept)


_filter("filter", True, "are")
_filter("filter_not", False, "are not")


@library("egrouplist(+List, +Count, -Groups)")
def egrouplist(m: Machine, list: list[Term], count: int) -> list[list[Term]]:
    """Groups is List cut into Count lists of equal length. The first may be one item longer."""
    if count < 1:
        raise type_error("positive_integer", count)
    m.limits.reserve(count)
    size, extra = divmod(len(list), count)
    starts = (i * size + min(i, extra) for i in range(count + 1))
    return [list[start:end] for start, end in pairwise(starts)]


def _function(name: str, arity: int) -> Callable[..., Number]:
    if (name, arity) not in FUNCTIONS:
        raise type_error("evaluable", slash((name, arity)))
    return FUNCTIONS[name, arity]


@library("maplist_math(+Function, +Xs, -Results)", "maplist_math(+Function, +Xs, +Ys, -Results)")
def maplist_math(
    m: Machine, function: str, xs: list[Term], ys: list[Term] | None = None
) -> list[Number] | None:
    """Results has the value of an arithmetic function at each position of the lists."""
    columns = [[evaluate(m, x) for x in column] for column in (xs, ys) if column is not None]
    if len(xs) != len(columns[-1]):
        return None
    return [*map(_function(function, len(columns)), *columns)]


@library("reducelist_math(+Function, +List, +Start, -Result)")
def reducelist_math(m: Machine, function: str, list: list[Term], start: Term) -> Number:
    """Result combines Start with each item in turn, by an arithmetic function such as + or max."""
    return reduce(_function(function, 2), (evaluate(m, x) for x in list), evaluate(m, start))
