"""Random numbers and choices. They come from the generator that sampling and learning use too."""

from prism_kernel.prolog.arguments import as_integer, as_list, as_number
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.syntax.lists import CONS
from prism_kernel.syntax.terms import Number, Struct, Term, deref, is_struct, struct

Groups = list[list[Term]]

builtin = Topic("Random numbers")
library = Topic("Random numbers", standing="library")


@builtin("random_set_seed", "random_set_seed(+Seed)", "set_seed(+Seed)", "set_seed_time")
def random_set_seed(m: Machine, seed: Term | None = None) -> None:
    """Restart the generator, so that what follows can be repeated. Without a Seed, pick one.

    Seed is a number, or a list of integers. With a list, msw/2 draws just what it does in PRISM.
    """
    if seed is not None and is_struct(seed, CONS, 2):
        # This is the Mersenne Twister's key, which Python takes as one number.
        seed = sum(as_integer(word) % 2**32 << 32 * i for i, word in enumerate(as_list(seed)))
    m.random.seed(None if seed is None else as_number(seed))


@builtin("set_seed_time(-Seed)")
def set_seed_time(m: Machine) -> Number:
    """Restart the generator from a new Seed."""
    m.random.seed()
    return m.random.last_seed


@builtin("set_random(+Option)")
def set_random(m: Machine, option: Term) -> None:
    """set_random(seed(N)) is random_set_seed(N)."""
    if not is_struct(option, "seed", 1):
        raise domain_error("random_option", option, "Write seed(N).")
    seed = deref(option.args[0])
    m.random.seed(None if seed == "random" else as_number(seed))


@builtin("random_get_seed(-Seed)")
def random_get_seed(m: Machine) -> Number:
    """Seed is what the generator was last started from."""
    return m.random.last_seed


@builtin("random_get_state(-State)")
def random_get_state(m: Machine) -> Struct:
    """State is a ground term from which random_set_state/1 repeats what follows."""
    return Struct("$randstate", m.random.getstate()[1], ground=True)


@builtin("random_set_state(+State)")
def random_set_state(m: Machine, state: Struct) -> None:
    """Put the generator back to a State from random_get_state/1."""
    try:
        m.random.setstate((3, tuple(map(deref, state.args)), None))
    except (TypeError, ValueError, OverflowError):
        raise domain_error("random_state", state, "Get one from random_get_state/1.") from None


def _check_range(low: Number, high: Number, is_empty: bool) -> None:
    if is_empty:
        raise domain_error("range", struct("..", low, high), "There is no number in it.")


@builtin("random_int(+High, -N)", "random_int(+Low, +High, -N)")
def random_int(m: Machine, high: int, low: int = 0) -> int:
    """N is a random integer from Low, or 0, up to but not including High."""
    _check_range(low, high, low >= high)
    return m.random.randrange(low, high)


@builtin("random_int_incl(+Low, +High, -N)", "random_between(+Low, +High, -N)")
def random_int_incl(m: Machine, low: int, high: int) -> int:
    """N is a random integer from Low to High, both included."""
    _check_range(low, high, low > high)
    return m.random.randint(low, high)


@builtin("random_int_excl(+Low, +High, -N)")
def random_int_excl(m: Machine, low: int, high: int) -> int:
    """N is a random integer between Low and High, neither included."""
    _check_range(low, high, low + 1 >= high)
    return m.random.randrange(low + 1, high)


@builtin("random_uniform(-X)", "random_uniform(+High, -X)", "random_uniform(+Low, +High, -X)")
@library("random(-X)", "random_float(-X)", "random_float(+High, -X)")
def random_uniform(m: Machine, low: float = 0.0, high: float = 1.0) -> float:
    """X is a uniform random float from Low, or 0, up to High, or 1."""
    _check_range(low, high, low >= high)
    return m.random.uniform(low, high)


@builtin("random_gaussian(-X)", "random_gaussian(+Mean, +Deviation, -X)")
def random_gaussian(m: Machine, mean: float = 0.0, deviation: float = 1.0) -> float:
    """X is drawn from a normal distribution, by default with mean 0 and standard deviation 1."""
    if deviation < 0:
        raise domain_error("standard_deviation", deviation)
    return m.random.normalvariate(mean, deviation)  # `gauss` keeps a value outside the state


@library("random_member(-Item, +List)")
def random_member(m: Machine, list: list[Term]) -> Term | None:
    """Item is a random item of List."""
    return m.random.choice(list) if list else None


@builtin("random_multiselect(+List, +Count, -Chosen)")
def random_multiselect(m: Machine, list: list[Term], count: int) -> list[Term]:
    """Chosen has Count random items of List, in their order there."""
    if not 0 <= count <= len(list):
        raise domain_error("count", count, f"The list has {len(list)} items.")
    return [list[i] for i in sorted(m.random.sample(range(len(list)), count))]


@builtin("random_group(+List, +Count, -Groups)")
def random_group(m: Machine, list: list[Term], count: int) -> list[list[Term]]:
    """Put each item of List into one of Count groups at random. A group may stay empty."""
    if count < 1:
        raise type_error("positive_integer", count)
    m.limits.reserve(count)
    groups: Groups = [[] for _ in range(count)]
    for item in list:
        m.random.choice(groups).append(item)
    return groups


@builtin("random_shuffle(+List, -Shuffled)", "random_permutation(+List, -Shuffled)")
def random_shuffle(m: Machine, list: list[Term]) -> list[Term]:
    """Shuffled has the items of List in a random order."""
    m.random.shuffle(list)
    return list
