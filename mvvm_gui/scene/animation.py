"""Write a figure of each output of a run: as numbered files, or as one animation."""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure as Page
from PIL import Image, features

from mvvm_gui.scene.page import page_pixels, save_page
from solver import InputError
from solver.errors import counted
from solver.facade.files import atomic_write, check_writable
from solver.progress import abandonable, quietly, report

# From the times, the page of each, a path and whether it is transparent, to what was written.
SaveAll = Callable[[Sequence[float], Callable[[int], Page], Path, bool], str]

_OPTIONS: dict[str, dict[str, Any]] = {
    ".gif": {"format": "GIF"},
    ".apng": {"format": "PNG"},
    ".webp": {"format": "WEBP", "lossless": True, "quality": 30},
}
ANIMATION_SUFFIXES = tuple(_OPTIONS)
_FRAME_MS, _LAST_FRAME_MS = 150, 1000
_MOST_BYTES = 1e9  # of all the frames, which Pillow holds at once
_PALETTE_FRAMES = 4
_LONGEST_WEBP_SIDE = 16_383


def numbered_paths(path: Path, count: int) -> list[Path]:
    """flow.png gives flow-001.png and so on, which sort in order."""
    digits = max(3, len(str(count)))
    return [path.with_stem(f"{path.stem}-{n:0{digits}}") for n in range(1, count + 1)]


def _pages(times: Sequence[float], page_at: Callable[[int], Page]) -> Iterator[Page]:
    for frame, time in enumerate(times):
        report("Drawing the frames", frame / len(times), f"t = {time:.4g}")
        with quietly():
            page = page_at(frame)
        yield page


def save_frames(
    times: Sequence[float], page_at: Callable[[int], Page], path: Path, transparent: bool
) -> str:
    """Each is written as soon as it is drawn."""
    paths = numbered_paths(path, len(times))
    for page, own in zip(_pages(times, page_at), paths, strict=True):
        save_page(page, own, transparent)
    return f"Wrote {paths[0]}" + (f" to {paths[-1].name}" if len(paths) > 1 else "")


def save_animation(
    times: Sequence[float], page_at: Callable[[int], Page], path: Path, transparent: bool
) -> str:
    """It shows each output for as long as the next, rests on the last, and starts again."""
    suffix = check_writable(path, ANIMATION_SUFFIXES).suffix.lower()
    if suffix == ".webp" and not features.check("webp"):
        raise InputError(str(path), "this Pillow cannot write WebP; name a .gif or .apng file")
    transparent = transparent and suffix != ".gif"  # whose pixels are all or nothing
    images = []
    for page in _pages(times, page_at):
        _check_size(page, len(times), suffix)
        image = Image.fromarray(page_pixels(page, transparent))
        images.append(image if transparent else image.convert("RGB"))
    report("Compressing the animation")
    content = abandonable(lambda: _encoded(images, _OPTIONS[suffix]))
    with atomic_write(path) as draft:
        draft.write_bytes(content)
    return f"Wrote {counted(len(times), 'frame')} to {path}"


def _check_size(page: Page, count: int, suffix: str) -> None:
    width, height = page.get_size_inches() * page.dpi
    is_too_long = suffix == ".webp" and max(width, height) > _LONGEST_WEBP_SIDE
    if 4 * width * height * count > _MOST_BYTES or is_too_long:
        size = f"{count:,} frames of {width:,.0f} by {height:,.0f} pixels"
        cause = f"{size} are too much for an animation; lower it, or write numbered frames"
        raise InputError("view.figure.dpi", cause)


def _share_palette(images: list[Image.Image]) -> None:
    """With one for each, the colours would flicker."""
    samples = images[::-1][:: math.ceil(len(images) / _PALETTE_FRAMES)]
    together = Image.fromarray(np.concatenate([np.asarray(image) for image in samples]))
    common = together.quantize(176, Image.Quantize.MEDIANCUT)  # for a smooth field
    rare = together.quantize(80, Image.Quantize.MAXCOVERAGE)  # for markers and lines
    palette = Image.new("P", (1, 1))
    palette.putpalette([*(common.getpalette() or ()), *(rare.getpalette() or ())])
    for number, image in enumerate(images):
        images[number] = image.quantize(palette=palette, dither=Image.Dither.NONE)


def _encoded(images: list[Image.Image], options: dict[str, Any]) -> bytes:
    """A legend may gain a line. Pages then grow at the foot, so that the drawing holds still."""
    size = max(image.width for image in images), max(image.height for image in images)
    for number, image in enumerate(images):
        if image.size != size:
            blank = (255, 255, 255, 0)[: len(image.mode)]
            images[number] = Image.new(image.mode, size, blank)
            images[number].paste(image)
    if options["format"] == "GIF":
        _share_palette(images)
    durations = [_FRAME_MS] * (len(images) - 1) + [_LAST_FRAME_MS]
    content = io.BytesIO()
    images[0].save(
        content, save_all=True, append_images=images[1:], duration=durations, loop=0, **options
    )
    return content.getvalue()
