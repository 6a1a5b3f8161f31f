"""Loading and saving data."""

from prism_kernel.errors import Source
from prism_kernel.prolog.arguments import ATOM, as_file_name, as_list, as_text, bound, read_options
from prism_kernel.prolog.data_files import CsvFile, TableFile, read_data, window
from prism_kernel.prolog.errors import domain_error, type_error
from prism_kernel.prolog.flags import NATURAL, Domain, one_of
from prism_kernel.prolog.machine import Machine
from prism_kernel.prolog.registry import Topic
from prism_kernel.prolog.streams import expand
from prism_kernel.syntax.columns import instances
from prism_kernel.syntax.csv_text import cell_text
from prism_kernel.syntax.files import read_source, save_text
from prism_kernel.syntax.listing import letter_names, with_period
from prism_kernel.syntax.lists import NIL, make_list
from prism_kernel.syntax.terms import Struct, Term, Var, deref, is_struct, struct
from prism_kernel.syntax.walks import replace_parts
from prism_kernel.syntax.writer import write_term

builtin = Topic("Data files")


def _is_row_form(form: Term) -> bool:
    if is_struct(form, "/", 2):
        return isinstance(deref(form.args[0]), str) and deref(form.args[1]) in (1, "n")
    return isinstance(form, str)


_YES_NO = one_of("yes", "no")
_CHARACTER = Domain(
    "one character", lambda c: isinstance(c, str) and len(c) == 1 and c not in '"\n'
)
_RANGE = {"from": NATURAL, "skip": NATURAL, "size": NATURAL | one_of("max")}
_CSV_OPTIONS = {
    **{prefix + name: domain for prefix in ("row_", "col_") for name, domain in _RANGE.items()},
    "pred": Domain("[], Name, Name/1 or Name/n", _is_row_form),
    "comment": _CHARACTER,
    "missing": Domain("an atom or a number", lambda value: not isinstance(value, Struct)),
    **dict.fromkeys(("double_quote", "parse_number", "strict"), _YES_NO),
    "separator": _CHARACTER,
    "decimal": Domain("'.' or ','", lambda mark: mark in (".", ",")),
    "encoding": ATOM,
}
_TABLE_OPTIONS = {
    name: domain
    for name, domain in _CSV_OPTIONS.items()
    if not name.startswith(("row_", "col_", "pred", "strict"))
}
_SHORT_OPTIONS: dict[Term, Term] = {
    "comment": struct("comment", "#"),
    "missing": struct("missing", ""),
}


def _encoding(options: dict[str, Term]) -> str | None:
    return str(options["encoding"]) if "encoding" in options else None


@builtin("load_clauses(+File, -Clauses)", "load_clauses(+File, -Clauses, +Options)")
def load_clauses(m: Machine, file: Term, options: list[Term] | None = None) -> list[Term]:
    """Clauses is the list of the terms in File. They are not added to the program.

    Options: from(K) or skip(K) leaves out the first K, size(N) takes N, and encoding(Name)
    names the file's encoding.
    """
    given = read_options(options or [], "load_clauses_option", {**_RANGE, "encoding": ATOM})
    sentences = read_data(m, as_file_name(file), _encoding(given))
    return [sentence.term for sentence in sentences[window(given)]]


@builtin("load_clauses(+File, -Clauses, +Start, +Size)")
def load_some_clauses(m: Machine, file: Term, start: Term, size: Term) -> list[Term]:
    """The older spelling of load_clauses(File, Clauses, [from(Start), size(Size)])."""
    return load_clauses(m, file, [struct("from", start), struct("size", size)])


@builtin("save_clauses(+File, +Clauses)", "save_clauses(+File, +Clauses, +Options)")
def save_clauses(
    m: Machine, file: Term, clauses: list[Term], options: list[Term] | None = None
) -> None:
    """Save a list of terms so that load_clauses/2 reads them back exactly.

    Options: from(K) or skip(K) leaves out the first K, and size(N) takes N.
    """
    wanted = clauses[window(read_options(options or [], "save_clauses_option", _RANGE))]
    texts = (
        write_term(clause, m.operators, quoted=True, numbervars=False, names=letter_names(clause))
        for clause in wanted
    )
    save_text(expand(as_file_name(file)), "".join(map(with_period, texts)))


@builtin("save_clauses(+File, +Clauses, +Start, +Size)")
def save_some_clauses(m: Machine, file: Term, clauses: list[Term], start: Term, size: Term) -> None:
    """The older spelling of save_clauses(File, Clauses, [from(Start), size(Size)])."""
    save_clauses(m, file, clauses, [struct("from", start), struct("size", size)])


@builtin("load_csv(+File, -Rows)", "load_csv(+File, -Rows, +Options)")
def load_csv(m: Machine, file: Term, options: list[Term] | None = None) -> list[Term]:
    """Rows has a term csvrow([Cell, ...]) for each row of a CSV file.

    The form of a row: pred(p) gives p([A,B]), pred(p/n) gives p(A,B), and pred([]) gives [A,B].
    The part to read: row_skip(K) or row_from(K), row_size(N), and the same with col_.
    missing(Atom) makes such cells variables; missing alone does so for empty cells.
    comment(Char) skips the rows that start with Char; comment alone means #.
    parse_number(no) keeps cells as atoms, and double_quote(no) makes quotes ordinary.
    separator(Char), decimal(Mark) and encoding(Name) are needed only if a message asks.
    strict(no) takes every line as it is, with no search for titles or other separators.
    """
    source, given, missing = _open_csv(m, file, options, "load_csv_option", _CSV_OPTIONS)
    form = given.get("pred", "csvrow")
    name, arity = map(deref, form.args) if isinstance(form, Struct) else (form, 1)
    rows = CsvFile(m, source, given, missing).read(same_width=arity == "n")
    if arity == "n":
        return [struct(str(name), *row) for row in rows]
    return [make_list(row) if name == NIL else struct(str(name), make_list(row)) for row in rows]


@builtin("load_table(+File, +Template, -Goals)", "load_table(+File, +Template, -Goals, +Options)")
def load_table(
    m: Machine, file: Term, template: Term, options: list[Term] | None = None
) -> list[Term]:
    """Goals has an instance of Template for each row of a CSV file that has a header.

    col(Name) in Template stands for the row's cell in a column, whose name is matched without
    regard to case, spaces, - and _. An empty cell, NA, N/A or NaN is a new variable:
    load_table('birds.csv', bird(col(species), [col(wing)]), Goals).
    Options are those of load_csv/3 that say how cells are written: missing, comment,
    parse_number, double_quote, separator, decimal and encoding.
    """
    places: dict[str, Var] = {}

    def place(part: Term) -> Term | None:
        if not is_struct(part, "col", 1):
            return None
        return places.setdefault(as_text(part.args[0]), Var())

    shape = replace_parts(template, place)
    if not places:
        raise domain_error("template", template, "Name a column in it, as in bird(col(species)).")
    table = TableFile(m, *_open_csv(m, file, options, "load_table_option", _TABLE_OPTIONS))
    columns = table.columns(list(places))
    return instances(shape, dict(zip(places.values(), columns, strict=True)), len(columns[0]))


def _open_csv(
    m: Machine, file: Term, options: list[Term] | None, kind: str, known: dict[str, Domain]
) -> tuple[Source, dict[str, Term], set[str]]:
    """The text of a file, the checked options, and the cells that they call missing."""
    options = [_SHORT_OPTIONS.get(option, option) for option in options or []]
    given = read_options(options, kind, known)
    missing = {write_term(o.args[0]) for o in options if is_struct(o, "missing", 1)}
    source = read_source(m.streams.locate(as_file_name(file)), _encoding(given), prolog=False)
    return source, given, missing


@builtin("save_csv(+File, +Rows)", "save_csv(+File, +Rows, +Options)")
def save_csv(m: Machine, file: Term, rows: list[Term], options: list[Term] | None = None) -> None:
    """Save Rows, each a list of atoms and numbers, as a CSV file.

    Where a cell needs quotes, quote(double) gives it CSV's and is the default, quote(single)
    gives it Prolog's, and quote(none) gives it none.
    """
    known = {"quote": one_of("double", "single", "none")}
    quote = read_options(options or [], "save_csv_option", known).get("quote", "double")
    lines = []
    for row in rows:
        cells = as_list(row.args[0] if is_struct(row, "csvrow", 1) else row)
        texts = [_cell(cell, quoted=quote == "single") for cell in cells]
        if quote == "double":
            texts = [cell_text(text, last=i == len(texts)) for i, text in enumerate(texts, 1)]
        lines.append(",".join(texts) + "\n")
    save_text(expand(as_file_name(file)), "".join(lines))


def _cell(cell: Term, quoted: bool) -> str:
    if isinstance(bound(cell), Struct):
        raise type_error("atomic", cell, "term2atom/2 turns a term into an atom.")
    return write_term(cell, quoted=quoted, exact=True)
