"""Animated GIFs."""

from __future__ import annotations

from io import BytesIO

from PIL import Image

LAST_FRAME = 2500  # milliseconds, to read the result before the loop starts again


def animation(frames: list[bytes], interval: int) -> bytes:
    """A GIF of PNG frames, which are `interval` milliseconds apart."""
    images = [Image.open(BytesIO(frame)).convert("RGB") for frame in frames]
    # With one palette for all, a frame stores only what has changed.
    palette = images[-1].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    durations = [interval] * len(rest) + [LAST_FRAME]
    file = BytesIO()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return file.getvalue()
