"""Sorting, and sets as sorted lists."""

from itertools import groupby, pairwise

from prism_kernel.prolog.arguments import as_compound, as_natural, as_pair
from prism_kernel.prolog.errors import domain_error, existence_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.unify import identical, sort_terms, sorted_set, standard_order
from prism_kernel.syntax.terms import Number, Struct, Term

builtin = Topic("Sorting", pure=True)
library = Topic("Sorting", standing="library", pure=True)


@builtin("sort(+List, -Sorted)")
@library("list_to_ord_set(+List, -Sorted)")
def sort(m: Machine, list: list[Term]) -> list[Term]:
    """Sorted has the items of List in the standard order, without duplicates."""
    return sorted_set(list)


@library("msort(+List, -Sorted)")
def msort(m: Machine, list: list[Term]) -> list[Term]:
    """Sorted has the items of List in the standard order, duplicates included."""
    return sort_terms(list)


@builtin("keysort(+Pairs, -Sorted)")
def keysort(m: Machine, pairs: list[Term]) -> list[Struct]:
    """Sort a list of Key-Value by Key. Pairs with equal keys keep their order."""
    return sort_terms(map(as_pair, pairs), key=lambda pair: pair.args[0])


@library("sort(+Order, +List, -Sorted)", "sort(+Key, +Order, +List, -Sorted)")
def sort_by(m: Machine, order: str, list: list[Term], key: int = 0) -> list[Term]:
    """Sort by each item's argument number Key, or by the whole item if Key is 0.

    Order is @< or @> to drop later items with an equal key, and @=< or @>= to keep them.
    The @ may be left out.
    """
    if (sign := order.removeprefix("@")) not in ("<", "=<", ">", ">="):
        raise domain_error("order", order, "Use @<, @=<, @> or @>=.")
    position = as_natural(key) - 1

    def key_of(item: Term) -> Term:
        if position >= 0 and position >= len(as_compound(item).args):
            raise existence_error("argument", key, "An item to sort has too few arguments.")
        return as_compound(item).args[position] if key else item

    ordered = sort_terms(list, key_of, reverse=">" in sign)
    if "=" in sign:
        return ordered
    return [next(same) for _, same in groupby(ordered, lambda x: standard_order(key_of(x)))]


@library("number_sort(+Numbers, -Sorted)")
def number_sort(m: Machine, numbers: list[Number]) -> list[Number]:
    """Sorted has the numbers from the least up, duplicates included."""
    return sorted(numbers)


@library("max_member(-Max, +List)")
def max_member(m: Machine, list: list[Term]) -> Term | None:
    """Max is the last item of List in the standard order."""
    return max(list, key=standard_order, default=None)


@library("min_member(-Min, +List)")
def min_member(m: Machine, list: list[Term]) -> Term | None:
    """Min is the first item of List in the standard order."""
    return min(list, key=standard_order, default=None)


@library("ord_union(+Set1, +Set2, -Union)")
def ord_union(m: Machine, set1: list[Term], set2: list[Term]) -> list[Term]:
    """Union is the sorted list of what is in either sorted list."""
    return sorted_set(set1 + set2)


@library("ord_intersection(+Set1, +Set2, -Both)")
def ord_intersection(m: Machine, set1: list[Term], set2: list[Term]) -> list[Term]:
    """Both is the sorted list of what is in both sorted lists."""
    merged = sort_terms(set1 + set2)
    return [a for a, b in pairwise(merged) if identical(a, b)]


@library("ord_subtract(+Set1, +Set2, -Rest)")
def ord_subtract(m: Machine, set1: list[Term], set2: list[Term]) -> list[Term]:
    """Rest is the sorted list of what is in the first sorted list and not in the second."""
    runs = ([*run] for _, run in groupby(sort_terms(set1 + set2 + set2), standard_order))
    return [run[0] for run in runs if len(run) == 1]
