"""The axes around a figure's drawing, flat or solid. Lengths are in inches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mvvm_gui.scene.annotations import Label, axis_ticks
from mvvm_gui.scene.box_axes import BOX_OPACITY, GRID_OPACITY, box_axes
from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.scene.lettering import Lettering
from mvvm_gui.scene.primitives import Picture
from solver.arrays import Floats
from solver.facade.cases import Camera

Ticks = list[tuple[float, str]]

TICK_ROOM = 1 / 3 + 1 / 4  # a tick and the space after it, in ems
NAME_PAD = 1 / 3


def thin_frame(axes: Axes, font: float) -> None:
    axes.tick_params(labelsize=font, width=font / 15, length=font / 3, pad=font / 4)
    axes.tick_params(which="minor", width=font / 22, length=font / 5)
    axes.xaxis.labelpad = axes.yaxis.labelpad = NAME_PAD * font
    for spine in axes.spines.values():
        spine.set_linewidth(font / 15)


@dataclass(frozen=True)
class NoAxes:
    @property
    def margins(self) -> Floats:
        """The room that they take: left and below, then right and above."""
        return np.zeros((2, 2))

    def draw(self, axes: Axes) -> None:
        axes.set_axis_off()


class Rulers:
    """Along the bottom and the left of a frame. Ticks are given at shares of its sides."""

    def __init__(
        self, lettering: Lettering, size: Floats, ticks: Sequence[Ticks], names: Sequence[Label]
    ) -> None:
        self._lettering, self._size = lettering, size
        self._ticks = [
            lettering.thinned([(share * size[side], text) for share, text in ticks[side]], side)
            for side in (0, 1)
        ]
        self._names = [
            lettering.wrapped(name, max(length, 9 * lettering.em))
            for name, length in zip(names, size, strict=True)
        ]

    @property
    def margins(self) -> Floats:
        lettering, em = self._lettering, self._lettering.em
        margins = np.zeros((2, 2))
        for side, (ticks, name) in enumerate(zip(self._ticks, self._names, strict=True)):
            sizes = np.reshape([lettering.extent(text) for _, text in ticks], (-1, 2))
            name_length, depth = lettering.extent(name)
            depth += (TICK_ROOM + NAME_PAD) * em + sizes[:, 1 - side].max(initial=0)
            margins[0, 1 - side] = max(margins[0, 1 - side], depth)
            places = np.array([*(at for at, _ in ticks), self._size[side] / 2])
            halves = np.append(sizes[:, side], name_length) / 2 + 0.1 * em
            overhangs = (halves - places).max(), (places + halves).max() - self._size[side]
            margins[:, side] = np.maximum(margins[:, side], overhangs)
        return margins

    def draw(self, axes: Axes) -> None:
        lettering = self._lettering
        thin_frame(axes, lettering.size)
        limits = axes.get_xlim(), axes.get_ylim()
        for side, axis in enumerate((axes.xaxis, axes.yaxis)):
            scale = axis.get_transform()
            low, high = scale.transform(np.array(limits[side]))
            shares = np.array([at for at, _ in self._ticks[side]]) / self._size[side]
            places = scale.inverted().transform(low + shares * (high - low))
            texts = [text for _, text in self._ticks[side]]
            axis.set_ticks(places, texts, fontproperties=lettering.font())
            axis.set_label_text(self._names[side].text, **lettering.style(self._names[side]))
        axes.set(xlim=limits[0], ylim=limits[1])


def flat_axes(
    lettering: Lettering,
    size: Floats,
    picture: Picture,
    camera: Camera,
    plane: tuple[int, int],
    names: Sequence[Label],
    with_side: bool,
) -> Rulers:
    """Without `with_side`, the drawing to the left has the upright axis's numbers and name."""
    assert camera.size is not None
    ticks = []
    for side, axis in enumerate(plane):
        widest = lettering.widest(axis_ticks(picture.placement, camera, side, axis, 5))
        spacing = widest + lettering.em if side == 0 else 2.3 * lettering.em
        count = int(np.clip(size[side] / spacing, 2, 7))
        found = axis_ticks(picture.placement, camera, side, axis, count)
        ticks.append([(at / camera.size[side] + 0.5, text) for at, text in found])
    if with_side:
        return Rulers(lettering, size, ticks, [names[axis] for axis in plane])
    unlabelled = [(share, "") for share, _ in ticks[1]]
    return Rulers(lettering, size, [ticks[0], unlabelled], [names[plane[0]], Label("")])


class SolidAxes:
    """The box of a 3D or lifted view, as lines behind its image and as real text."""

    def __init__(
        self,
        lettering: Lettering,
        size: Floats,
        picture: Picture,
        camera: Camera,
        names: Sequence[Label],
    ) -> None:
        assert camera.size is not None
        self._lettering, self._size, self._camera = lettering, size, camera
        self._scale = size[0] / camera.size[0]
        longest = max(0.6 * size.max(), 9 * lettering.em)
        names = [lettering.wrapped(name, longest) for name in names]
        self._box = box_axes(picture, camera, self._scale, size, names, self._measure)

    def _measure(self, label: Label) -> Floats:
        """A plain line without the leading that some fonts add, which would crowd ticks out."""
        size = self._lettering.extent(label)
        if not label.is_math and "\n" not in label.text:
            size[1] = min(size[1], self._lettering.em)
        return size

    @property
    def margins(self) -> Floats:
        half = self._size / 2
        points = np.concatenate([[-half, half], *(label.corners for label in self._box.labels)])
        return np.array([-points.min(axis=0) - half, points.max(axis=0) - half])

    def draw(self, axes: Axes) -> None:
        axes.set_axis_off()
        box, camera, width = self._box, self._camera, self._lettering.size / 15
        for segments, opacity in ((box.grid, GRID_OPACITY), (box.edges, BOX_OPACITY)):
            flat = (segments - camera.focus) @ camera_axes(camera)[:2].T
            lines = LineCollection(list(flat), colors="k", lw=width, alpha=opacity, zorder=-1)
            axes.add_collection(lines, autolim=False)
        ticks = [tick / self._scale for tick in box.ticks]
        axes.add_collection(LineCollection(ticks, colors="k", lw=width, clip_on=False), False)
        for placed in box.labels:
            x, y = placed.centre / self._scale
            axes.text(
                x,
                y,
                placed.label.text,
                rotation=np.degrees(placed.angle),
                rotation_mode="anchor",
                ha="center",
                va="center",
                **self._lettering.style(placed.label),
            )


FigureAxes = NoAxes | Rulers | SolidAxes
