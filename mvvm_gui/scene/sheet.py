"""What every figure has: a page with a title above its body and a legend below."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Page

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.legend import LegendContents, add_legend
from mvvm_gui.scene.lettering import TITLE_SCALE, Lettering
from mvvm_gui.scene.page import MM_PER_INCH, check_pixels
from solver import InputError
from solver.arrays import Floats
from solver.facade.cases import Figure

_BORDER = 0.4  # in ems


class Sheet:
    """Lengths are in inches, and places count from the body's lower left corner."""

    def __init__(self, settings: Figure) -> None:
        self.settings = settings
        self.lettering = Lettering(settings)
        self._border = _BORDER * self.lettering.em
        self.width = settings.width / MM_PER_INCH - 2 * self._border
        if self.width < 6 * self.lettering.em:
            raise self.too_small(0)
        self.page = Page((settings.width / MM_PER_INCH, 1), dpi=144)  # until its height is known
        FigureCanvasAgg(self.page)
        title = self.lettering.typed("title", settings.title, scale=TITLE_SCALE)
        self._title = self.lettering.wrapped(title, self.width)
        self._below = self._above = self._border
        if title.text:
            self._above += self.lettering.extent(self._title)[1] + self._border

    def add_legend(self, contents: LegendContents, handle_length: float) -> None:
        if contents.groups:
            legend = add_legend(self.page, self.lettering, contents, handle_length)
            self._below += legend.get_window_extent().height / self.page.dpi

    def reserve_below(self, height: float) -> None:
        """A strip between the body and the legend."""
        self._below += height

    @property
    def height(self) -> float | None:
        """Of the body, if the figure's is given."""
        if self.settings.height is None:
            return None
        return self.settings.height / MM_PER_INCH - self._below - self._above

    def too_small(self, side: int) -> InputError:
        key, cause = (("width", "narrow"), ("height", "low"))[side]
        size = self.lettering.size
        return InputError(f"view.figure.{key}", f"is too {cause} for text of {size:g} points")

    def fix_height(self, body: float) -> None:
        """Gives the page its size and its title. Only then can anything be placed."""
        width, height = self.page.get_figwidth(), self._below + body + self._above
        check_pixels((width, height), self.settings.dpi)
        self.page.set_size_inches(width, height)
        self.page.set_dpi(self.settings.dpi)
        self.write(self._title, np.array([self.width / 2, body + self._border]))

    def shares(self, at: Floats) -> Floats:
        return np.asarray((at + [self._border, self._below]) / self.page.get_size_inches())

    def rectangle(self, corner: Floats, size: Floats) -> tuple[float, float, float, float]:
        x, y = self.shares(corner)
        width, height = size / self.page.get_size_inches()
        return x, y, width, height

    def add_axes(self, corner: Floats, size: Floats) -> Axes:
        return self.page.add_axes(self.rectangle(corner, size))

    def write(self, label: Label, foot: Floats) -> None:
        """Centred above a point."""
        if label.text:
            x, y = self.shares(foot)
            style = self.lettering.style(label)
            self.page.text(x, y, label.text, ha="center", va="bottom", **style)
