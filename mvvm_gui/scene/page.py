"""Matplotlib pages of an exact size, saved as images or as vectors with real text."""

import threading
from collections.abc import Iterable
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Page

from solver import InputError
from solver.facade.files import PathLike, atomic_write, check_writable

FIGURE_SUFFIXES = (".png", ".svg", ".pdf", ".tif", ".tiff")
MM_PER_INCH = 25.4
_MOST_PIXELS = 400_000_000

# Names are never markup, and text stays text in vector files.
matplotlib.rcParams.update(
    {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "pdf.fonttype": 42}
)
# Without hinting, text takes the same room at any resolution and in any format.
matplotlib.rcParams["text.hinting"] = "no_hinting"

# Matplotlib has one parser of mathematics, and a preview may be drawn while a file is written.
TYPESETTING = threading.RLock()


def check_pixels(inches: Iterable[float], dpi: int) -> None:
    width, height = inches
    if width * height * dpi**2 > _MOST_PIXELS or max(width, height) * dpi > 60_000:
        size = f"{width * dpi:,.0f} by {height * dpi:,.0f} pixels"
        raise InputError("view.figure.dpi", f"{size} is more than an image can hold")


def save_page(page: Page, path: PathLike, transparent: bool = False) -> None:
    suffix = check_writable(path, FIGURE_SUFFIXES).suffix.lower()
    options: dict = {"transparent": True} if transparent else {"facecolor": "white"}
    if suffix in (".tif", ".tiff"):
        options["pil_kwargs"] = {"compression": "tiff_lzw"}
    size = page.get_size_inches()
    if suffix not in (".svg", ".pdf"):  # to the nearest pixel, where Matplotlib would round down
        page.set_size_inches(*((size * page.dpi).round() + 1e-6) / page.dpi)
    with TYPESETTING, atomic_write(Path(path)) as draft:
        page.savefig(draft, dpi=page.dpi, **options)
    page.set_size_inches(*size)


def page_pixels(page: Page, transparent: bool) -> np.ndarray:
    """RGBA (height, width, 4)."""
    for patch in (page.patch, *(axes.patch for axes in page.axes)):
        patch.set_alpha(0 if transparent else 1)
    canvas = FigureCanvasAgg(page)
    with TYPESETTING:
        canvas.draw()
    return np.array(canvas.buffer_rgba())
