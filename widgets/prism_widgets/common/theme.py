"""The colours and fonts of all pictures, and helpers for SVG.

Draw with the light colours below, in any library. Style sheets then swap each for its dark twin,
so a picture is drawn once, follows the theme, and is still a plain SVG when exported. In CSS the
colours are `var(--prism-ink)`, `var(--prism-blue)` and so on.
"""

import re
from collections.abc import Iterable
from html import escape
from unicodedata import east_asian_width

# The hues are Okabe and Ito's, which colour-blind readers tell apart. Even so, colour is never
# the only sign of anything: add a shape, a width or a word.
_COLOURS = {  # light, dark
    "paper": ("#ffffff", "#111111"),
    "panel": ("#f3f5f7", "#23272c"),
    "rule": ("#c9ced4", "#4b525a"),
    "muted": ("#59626c", "#aab3bd"),
    "ink": ("#1a1d21", "#f0f2f4"),
    "blue": ("#0072b2", "#56b4e9"),
    "red": ("#c85200", "#ff8a47"),
    "green": ("#008a64", "#2fc79b"),
    "purple": ("#b8578d", "#e39bc4"),
    "amber": ("#c98a00", "#f0c040"),
    "sky": ("#4aa5d9", "#b5dff7"),
    "blue-tint": ("#dcedf8", "#15364b"),
    "red-tint": ("#fde6d6", "#4a2812"),
    "green-tint": ("#d9f2e9", "#123d31"),
    "amber-tint": ("#fdf1d0", "#40340f"),
}

COLOUR = {name: light for name, (light, _) in _COLOURS.items()}
SERIES = tuple(COLOUR[name] for name in ("blue", "red", "green", "purple", "amber", "sky", "muted"))

FONT_SIZE = 14  # pixels; nothing that matters is smaller, for the back of the room
SANS = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"
MONO = "Menlo, 'DejaVu Sans Mono', Consolas, 'Liberation Mono', monospace"

CHARACTER = 0.603 * FONT_SIZE  # the width of one in MONO
LINE = 1.3 * FONT_SIZE

_DARK_PAGE = '[data-jp-theme-light="false"], .vscode-dark, html[theme="dark"]'
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text without the characters that no SVG may hold."""
    return _NOT_XML.sub("\ufffd", text)


def columns(text: str) -> int:
    """The width of a text in a fixed-width font, where an East Asian character counts twice."""
    return sum(2 if east_asian_width(character) in "WF" else 1 for character in text)


def widget_css() -> str:
    """The colours of everything inside an element of class `prism`."""
    fonts = f"--prism-sans:{SANS};--prism-mono:{MONO};--prism-size:{FONT_SIZE}px;"
    return (
        f".prism{{{fonts}{_variables(dark=False)}}}\n"
        f":is({_DARK_PAGE}) .prism{{{_variables(dark=True)}}}\n"
        + _swaps(".prism", {light: f"var(--prism-{name})" for name, light in COLOUR.items()})
    )


def still_svg(svg: str, selectable: bool = False) -> str:
    """An SVG to stand alone: on its own paper, and dark where the page around it is dark.

    JupyterLab shows it as an image, unless its text is to be `selectable`.
    """
    start = svg.index("<svg")
    body = svg.index(">", start) + 1
    used = {light: dark for light, dark in _COLOURS.values() if light in svg}
    root, (light, dark) = "svg[data-prism-still]", _COLOURS["paper"]
    style = (
        f"{root}{{background:{light}}}@media (prefers-color-scheme:dark){{"
        f"{root}{{background:{dark}}}{_swaps(root, used)}}}"
    )
    kind = "selectable" if selectable else ""
    return (
        f'<svg data-prism-still="{kind}"{svg[start + 4 : body]}<style>{style}</style>{svg[body:]}'
    )


def captioned(svg: str, title: str, *notes: str) -> str:
    """An SVG whose size is in pixels, with a title above it and notes below."""
    width, height = size_of(svg)
    line, letter = 1.6 * FONT_SIZE, 0.58 * FONT_SIZE
    room = max(100, int(width / letter))
    notes = tuple(part for note in notes if note for part in wrapped(note, room))
    width = max(width, *(letter * len(text) + 16 for text in (title, *notes)))
    places = [(title, FONT_SIZE + 4.0, "ink", "bold")]
    places += [(note, height + (i + 1.8) * line, "muted", "normal") for i, note in enumerate(notes)]
    texts = "".join(
        f'<text x="8" y="{y:.0f}" fill="{COLOUR[colour]}" font-weight="{weight}">'
        f"{escape(printable(text))}</text>"
        for text, y, colour, weight in places
    )
    height += (len(notes) + 1.2) * line
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="{SANS}" font-size="{FONT_SIZE}">'
        f'{texts}<g transform="translate(0 {line:.0f})">{svg}</g></svg>'
    )


def sized(width: float, height: float, content: str) -> str:
    """An SVG of so many pixels, whose text is in the fixed-width font."""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="{MONO}" font-size="{FONT_SIZE}">'
        f'<g fill="{COLOUR["ink"]}">{content}</g></svg>'
    )


def text_at(x: float, y: float, text: str, attributes: str = "") -> str:
    """A line of text in an SVG, with its spaces kept."""
    spaces = 'xml:space="preserve"' * (text.split(" ") != text.split())
    tag = " ".join(filter(None, [f'text x="{x:.0f}" y="{y:.0f}"', attributes, spaces]))
    return f"<{tag}>{escape(printable(text), quote=False)}</text>"


def wrapped(text: str, width: int) -> list[str]:
    """Lines of about `width` characters. A term has no spaces, so they may end at commas too."""
    lines = []
    for line in text.split("\n"):
        lines.append("")
        for word in re.findall(f"[^, ]{{1,{width}}},? ?|.", line):
            if lines[-1] and columns(lines[-1] + word.rstrip()) > width:
                lines.append("")
            lines[-1] += word
    return lines


def paragraph(text: str, width: int = 100, colour: str = "ink", bold: bool = False) -> str:
    """An SVG of a text, or nothing if that is empty."""
    lines = wrapped(text.expandtabs(4), width)
    texts = "".join(text_at(0, (i + 0.8) * LINE, line) for i, line in enumerate(lines))
    look = f'fill="{COLOUR[colour]}" font-weight="{"bold" if bold else "normal"}"'
    size = max(map(columns, lines)) * CHARACTER + 2, len(lines) * LINE + 2
    return text and sized(*size, f"<g {look}>{texts}</g>")


def arranged(svgs: Iterable[str], width: float = 0, gap: float = 4) -> str:
    """An SVG of several: in rows as far as `width` has room, and else one below the other."""
    placed, x, top, right, bottom = [], 0.0, 0.0, 0.0, 0.0
    for svg in filter(None, svgs):
        wide, tall = size_of(svg)
        if x and x + wide > width:
            x, top = 0, bottom + gap
        placed.append(f'<g transform="translate({x:.0f} {top:.0f})">{svg}</g>')
        right, bottom = max(right, x + wide), max(bottom, top + tall)
        x += wide + 2 * gap
    return sized(right, bottom, "".join(placed))


def size_of(svg: str) -> tuple[float, float]:
    """The width and height of an SVG."""
    sides = dict(re.findall(r' (width|height)="([\d.]+)', svg[: svg.index(">")]))
    return float(sides["width"]), float(sides["height"])


def _variables(dark: bool) -> str:
    return "".join(f"--prism-{name}:{pair[dark]};" for name, pair in _COLOURS.items())


def _swaps(scope: str, colours: dict[str, str]) -> str:
    """CSS that replaces colours. Graphviz writes them as attributes, and matplotlib as styles."""
    return "".join(
        f':where({scope} [{paint}="{old}"]){{{paint}:{new}}}'
        f'{scope} [style*="{paint}: {old}"]{{{paint}:{new}!important}}'
        for old, new in colours.items()
        for paint in ("fill", "stroke")
    )
