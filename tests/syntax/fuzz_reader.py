"""Fuzz the reader: `pip install atheris`, then `python tests/syntax/fuzz_reader.py -runs=500000`.

Any text must give terms, which are written and read back unchanged, or an error with a place.
"""

import sys


def check(text):
    from prism_kernel.errors import Source
    from prism_kernel.prolog.unify import variant_key
    from prism_kernel.syntax.reader import ReadError, parse, read_sentences
    from prism_kernel.syntax.writer import write_term

    try:
        sentences = list(read_sentences(Source(text), optional_period=True))
    except ReadError as error:
        assert 0 <= error.span.start <= len(text)
        assert error.message in str(error)
        return
    for sentence in sentences:
        written = write_term(sentence.term, quoted=True, numbervars=False)
        assert repr(variant_key(parse(written))) == repr(variant_key(sentence.term)), written


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["prism_kernel"]):
        check("a.")
    atheris.Setup(sys.argv, lambda data: check(data.decode(errors="ignore")))
    atheris.Fuzz()
