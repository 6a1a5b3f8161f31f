"""Saving and restoring the numbers of switches, in the file format of PRISM 2.x."""

from prism_kernel.builtins.switches import (
    KINDS,
    PAIRS,
    about,
    assign,
    builtin,
    having,
    info,
    numbers,
    status,
)
from prism_kernel.errors import ErrorsAt, PrismError
from prism_kernel.program.engine import Engine
from prism_kernel.program.gaussian import REAL, Gaussian
from prism_kernel.program.switches import Switch, setting
from prism_kernel.prolog.arguments import as_file_name, as_list, to_term
from prism_kernel.prolog.data_files import read_data
from prism_kernel.prolog.errors import domain_error
from prism_kernel.prolog.streams import expand
from prism_kernel.prolog.unify import identical, term_key
from prism_kernel.syntax.files import save_text
from prism_kernel.syntax.goals import arguments, functor_name
from prism_kernel.syntax.lists import make_list, split_list
from prism_kernel.syntax.terms import Term, Var, is_struct, struct
from prism_kernel.syntax.writer import brief, write_term

_FILES = {"p": "Saved_SW", "d": "Saved_SW_D", "a": "Saved_SW_A"}


def _save(m: Engine, kind: str, file: Term) -> None:
    path = expand(as_file_name(file))
    save_text(path, "".join(_line(switch, kind) for switch in _to_save(m, file, kind)))


def _to_save(m: Engine, file: Term, kinds: str) -> list[Switch]:
    """The registered switches. With none, saving could only destroy an earlier file."""
    if switches := having(list(m.switches.registered()), kinds):
        return switches
    raise PrismError(
        "There is nothing to save, as no switch has been set, learned or used yet. "
        f"The file {as_file_name(file)} was not written.",
        struct("existence_error", "registered_switch", file),
    )


def _line(switch: Switch, kind: str) -> str:
    name, values = (
        write_term(term, quoted=True, numbervars=False, priority=999, exact=True)
        for term in (switch.name, switch.outcomes)
    )
    figures = ",".join(map(_figure, numbers(switch, kind)))
    written = f"norm({figures})" if isinstance(switch, Gaussian) else f"[{figures}]"
    return f"switch({name},{status(switch, kind)},{values},{written}).\n"


def _figure(number: float) -> str:
    """PRISM's 16 digits, or one more where they would not give the same number back."""
    return text if float(text := f"{number:.15e}") == number else f"{number:.16e}"


def _restore(m: Engine, kind: str, file: Term) -> None:
    with setting([Var()], kind):  # a file that cannot be read may have been for any switch
        if not (sentences := read_data(m, as_file_name(file))):
            message = f"The file {as_file_name(file)} holds no switches. Nothing was restored."
            raise PrismError(message, struct("existence_error", "saved_switch", file))
    saved = []
    with setting((s.term.args[0] for s in sentences if is_struct(s.term, "switch", 4)), kind):
        for sentence in sentences:
            with ErrorsAt(sentence.span):
                saved.append(_entry(m, sentence.term))
    every = (n for _, figures in saved for n in split_list(figures)[0])
    if kind == "d" and any(isinstance(n, int | float) and n < 0 for n in every):
        # Variational Bayes can leave a hyperparameter below 1, which set_sw_d/2 would refuse.
        saved, kind = [(switch, _plus_one(figures)) for switch, figures in saved], "a"
    assign(m, saved, kind, how="restored")


def _plus_one(figures: Term) -> Term:
    return make_list(n + 1 if isinstance(n, int | float) else n for n in as_list(figures))


def _entry(m: Engine, term: Term) -> tuple[Switch, Term]:
    """A switch and its saved numbers, in the order that its outcomes now have."""
    if not is_struct(term, "switch", 4):
        raise domain_error("saved_switch", term, "save_sw/1 writes lines of switch/4.")
    switch = m.switches.get(term.args[0])
    if identical(term.args[2], switch.outcomes):
        return switch, term.args[3]
    if REAL not in (term.args[2], switch.outcomes):
        values, figures = map(as_list, term.args[2:])
        saved, present = list(map(term_key, values)), list(map(term_key, switch.values))
        if set(saved) == set(present) and len(figures) == len(saved) == len(set(saved)):
            by_value = dict(zip(saved, figures, strict=True))
            return switch, make_list(by_value[key] for key in present)
    now = f"The outcomes of {switch} are now {brief(switch.outcomes)}."
    raise domain_error("saved_switch", term, f"{now} Nothing was restored.")


def _declare_single(suffix: str, kind: str) -> None:
    @builtin(f"save_sw{suffix}", f"save_sw{suffix}(+File)")
    @about(kind)
    def save_sw(m: Engine, file: Term = _FILES[kind]) -> None:
        """Write the {numbers} of the registered switches to a file.

        PRISM 2.x reads it too, unless it has a Gaussian switch.
        """
        _save(m, kind, file)

    @builtin(f"restore_sw{suffix}", f"restore_sw{suffix}(+File)")
    @about(kind)
    def restore_sw(m: Engine, file: Term = _FILES[kind]) -> None:
        """Set the {numbers} of switches from a saved file. Fixed ones stay as they are."""
        _restore(m, kind, file)


def _declare_pair(suffix: str, kinds: str) -> None:
    @builtin(f"save_sw{suffix}", f"save_sw{suffix}(+File, +Other)")
    @about(kinds)
    def save_both(m: Engine, file: Term = _FILES["p"], other: Term = _FILES[kinds[1]]) -> None:
        """Write the {numbers} of the registered switches to two files."""
        _save(m, "p", file)
        _save(m, kinds[1], other)

    @builtin(f"restore_sw{suffix}", f"restore_sw{suffix}(+File, +Other)")
    @about(kinds)
    def restore_both(m: Engine, file: Term = _FILES["p"], other: Term = _FILES[kinds[1]]) -> None:
        """Set the {numbers} of switches from two saved files."""
        _restore(m, "p", file)
        _restore(m, kinds[1], other)


def _declare_table(suffix: str, kinds: str) -> None:
    @builtin(f"save_sw{suffix}_tsv(+File)")
    @about(kinds)
    def save_table(m: Engine, file: Term) -> None:
        """Write the {numbers} of the registered switches as a tab-separated table."""
        headings = [{"p": "Param", "d": "PseudoCount"}[kind] for kind in kinds]
        rows: list[list[Term]] = [
            ["Name", "Arity", "Term", "Status", "Vals", *headings, *(f"Arg{i}" for i in "12345")]
        ]
        for switch in _to_save(m, file, kinds):
            name, parts = functor_name(switch.name), arguments(switch.name)
            rows.append([name, len(parts), switch.name, *map(to_term, info(switch, kinds)), *parts])
        lines = ("\t".join(_field(m, term) for term in row) + "\n" for row in rows)
        save_text(expand(as_file_name(file)), "".join(lines))


def _field(m: Engine, term: Term) -> str:
    return m.text(term, quoted=True) if set(text := m.text(term)) & set("\t\r\n") else text


for _suffix, _kinds in {"": "p", "_d": "d", "_pd": "pd"}.items():
    _declare_table(_suffix, _kinds)
for _suffix, _kinds in KINDS.items():
    _declare_single(_suffix, _kinds)
for _suffix, _kinds in PAIRS.items():
    _declare_pair(_suffix, _kinds)
