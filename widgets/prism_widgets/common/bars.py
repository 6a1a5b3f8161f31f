"""Bar charts in SVG, since the HTML export would strip bars in HTML of their lengths."""

from collections.abc import Sequence
from dataclasses import dataclass

from prism_widgets.common.theme import CHARACTER, COLOUR, LINE, columns, sized, text_at, wrapped

LABEL_WIDTH = 44  # characters; a longer label takes several lines
GAP = 12  # pixels between columns
BASELINE = 15  # pixels below the top of a row


@dataclass(frozen=True)
class Row:
    label: str
    shares: list[float]  # of the track, that a solid bar fills, and perhaps a hollow one below it
    numbers: list[str]
    colour: str = ""  # of the solid bar, if it is not the chart's hue


def bar_chart(rows: list[Row], length: int, header: Sequence[str] = (), hue: str = "blue") -> str:
    """Labels, bars on tracks of `length` pixels, and columns of numbers under `header`."""
    labels = [wrapped(row.label, LABEL_WIDTH) for row in rows]
    left = max(columns(line) for label in labels for line in label) * CHARACTER + GAP
    ends = [left + length]  # of the tracks, and of each column of numbers
    for column in zip(*filter(None, [header, *(row.numbers for row in rows)]), strict=True):
        ends.append(ends[-1] + GAP + max(map(columns, column)) * CHARACTER)

    def numbers(texts: Sequence[str], top: float) -> list[str]:
        places = zip(ends[1:], texts, strict=False)
        return [text_at(x, top + BASELINE, text, 'text-anchor="end"') for x, text in places]

    parts, top = numbers(header, 0), (LINE + 4) * bool(header)
    for row, label in zip(rows, labels, strict=True):
        parts += [text_at(0, top + BASELINE + i * LINE, line) for i, line in enumerate(label)]
        thick = 14 if len(row.shares) == 1 else 10
        for i, share in enumerate(row.shares):
            place = f'x="{left:.0f}" y="{top + 3 + i * (thick + 1):.0f}" height="{thick}"'
            parts.append(_bar(place, length, share, "" if i else row.colour or COLOUR[hue]))
        parts += numbers(row.numbers, top)
        top += max(len(label) * LINE + 2, 14 * len(row.shares))
    return sized(ends[-1] + 2, top + 2, "".join(parts))


def _bar(place: str, length: int, share: float, colour: str) -> str:
    """A bar on its track. With no colour it is hollow."""
    track = f'<rect {place} width="{length}" fill="{COLOUR["muted"]}" opacity="0.13"/>'
    hollow = f'fill="none" stroke="{COLOUR["red"]}" stroke-width="1.6"'
    paint = f'fill="{colour}"' if colour else hollow
    bar = f'<rect class="prism-bar" {place} width="{length * min(share, 1):.1f}" {paint}/>'
    return track + bar if share > 0 else track
