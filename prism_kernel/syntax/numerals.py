"""Numbers as text. Python refuses to convert long integers, so those go in chunks."""

import math

_CHUNK = 2000  # digits, or bytes, that are converted at a time


def read_integer(digits: str, base: int = 10) -> int:
    """Raises ValueError for a digit that the base lacks."""
    if len(digits) <= _CHUNK:
        return int(digits, base)
    parts = [int(digits[max(i - _CHUNK, 0) : i], base) for i in range(len(digits), 0, -_CHUNK)]
    weight = base**_CHUNK
    while len(parts) > 2:
        pairs = zip(parts[::2], [*parts[1::2], 0], strict=False)
        parts, weight = [low + high * weight for low, high in pairs], weight * weight
    return int(parts[0] + parts[1] * weight)


def integer_text(number: int) -> str:
    if number.bit_length() <= _CHUNK:
        return str(number)
    import decimal

    data = abs(number).to_bytes(number.bit_length() // 8 + 1, "little")
    chunks = (data[i : i + _CHUNK] for i in range(0, len(data), _CHUNK))
    with decimal.localcontext(decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX)):
        parts = [decimal.Decimal(int.from_bytes(chunk, "little")) for chunk in chunks]
        weight = decimal.Decimal(256**_CHUNK)
        while len(parts) > 1:
            pairs = zip(parts[::2], [*parts[1::2], decimal.Decimal(0)], strict=False)
            parts, weight = [low + high * weight for low, high in pairs], weight * weight
    return f"{'-' if number < 0 else ''}{parts[0]:f}"


def float_text(number: float, exact: bool = True) -> str:
    """Text that reads back as the same float if `exact`, and else has 15 significant digits."""
    if not math.isfinite(number):
        text = str(float(number))
        return text.replace("inf", "1.0Inf").replace("nan", "1.5NaN") if exact else text
    text = repr(float(number)) if exact else f"{number:.15g}"
    mantissa, e, exponent = text.partition("e")
    return text if "." in mantissa else f"{mantissa}.0{e}{exponent}"
