"""Draw a flat picture with Matplotlib, as paths."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.tri import Triangulation

from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.scene.primitives import INK, Picture, Primitive, fading
from solver.arrays import Floats, cross_2d
from solver.facade.cases import Camera
from solver.progress import report

_BANDS = 128  # finer than the eye tells apart
_MOST_VECTOR_TRIANGLES = 200_000


def draw_vectors(
    axes: Axes, picture: Picture, camera: Camera, points_per_pixel: float, pixel: float
) -> None:
    """In scene units about the focus. `pixel` is a screen pixel in those units."""
    primitives = [
        primitive
        for layer in picture.layers.values()
        for primitive in layer.primitives
        if len(primitive.simplices)
    ]
    for number, primitive in enumerate(primitives):
        report("Drawing the figure", number / len(primitives))
        flat = (primitive.points - camera.focus) @ camera_axes(camera)[:2].T
        colour = "#000000" if primitive.colour == INK else primitive.colour
        opacity = primitive.opacity * fading(primitive, pixel)
        width = primitive.width * points_per_pixel
        corners = primitive.simplices.shape[1]
        order = _z_order(primitive, picture.flat)
        if opacity <= 0.01:
            continue
        if corners == 1:
            axes.plot(
                *flat.T,
                "o",
                color=colour,
                markersize=width,
                markeredgewidth=0,
                zorder=order,
                clip_on=True,
            )
        elif primitive.shades is None:
            _plain(axes, flat[primitive.simplices], colour, width, opacity, order)
        elif corners == 3:
            _field(axes, flat, primitive, points_per_pixel)
        else:
            assert primitive.scale is not None
            colours = primitive.scale.colour_map(
                primitive.shades[primitive.simplices].mean(axis=1).clip(0, 1)
            )
            lines = list(flat[primitive.simplices])
            axes.add_collection(
                LineCollection(
                    lines, colors=colours, linewidths=width, capstyle="round", zorder=order
                )
            )


def _z_order(primitive: Primitive, is_flat: bool) -> float:
    """A slice of a solid has lost its depth, so lines go over the field and arrows over both."""
    level: float = primitive.level
    if not is_flat:
        if primitive.simplices.shape[1] < 3:
            level += 1
        elif primitive.shades is None and not primitive.back_only:
            level += 1.5
    return 1 + level / 100


def _path(corners: Floats) -> Path:
    """One path for many segments or triangles; segments that follow on are joined."""
    count, size, _ = corners.shape
    if size == 3:  # all turning one way, or overlaps would cancel
        turned = cross_2d(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
        corners = np.where(turned[:, None, None], corners[:, ::-1], corners)
        codes = np.tile([Path.MOVETO, Path.LINETO, Path.LINETO, Path.CLOSEPOLY], count)
        return Path(corners[:, [0, 1, 2, 0]].reshape(-1, 2), codes)
    keep = np.ones((count, 2), bool)
    keep[1:, 0] = (corners[1:, 0] != corners[:-1, 1]).any(axis=1)
    return Path(corners[keep], np.tile([Path.MOVETO, Path.LINETO], (count, 1))[keep])


def _plain(
    axes: Axes, corners: Floats, colour: str, width: float, opacity: float, order: float
) -> None:
    filled = corners.shape[1] == 3
    for start in range(0, len(corners), 50_000):  # Agg refuses paths that are too complex
        patch = PathPatch(
            _path(corners[start : start + 50_000]),
            facecolor=colour if filled else "none",
            edgecolor="none" if filled else colour,
            linewidth=width,
            alpha=opacity,
            capstyle="round",
            joinstyle="round",
            zorder=order,
        )
        axes.add_artist(patch)


def _field(axes: Axes, flat: Floats, primitive: Primitive, seam: float) -> None:
    """Bands of colour, each stroked thinly in its own colour to close the seams between them."""
    assert primitive.scale is not None and primitive.shades is not None
    colours = primitive.scale.colour_map
    triangles = Triangulation(flat[:, 0], flat[:, 1], primitive.simplices)
    if len(primitive.simplices) > _MOST_VECTOR_TRIANGLES:
        axes.tripcolor(
            triangles,
            primitive.shades,
            cmap=colours,
            vmin=0,
            vmax=1,
            shading="gouraud",
            rasterized=True,
        )
        return
    bands = min(_BANDS, colours.N)
    levels = np.concatenate([[-2e6], np.arange(1, bands) / bands + 1e-6, [2e6]])
    fills = colours((np.arange(bands) + 0.5) / bands)
    contours = axes.tricontourf(
        triangles, primitive.shades.astype(float), levels=levels, colors=fills
    )
    # In an image, the stroke must cover a dot's diagonal, or the page shines through.
    width = max(0.6 * seam, min(1.4 * 72 / axes.figure.dpi, 1.0))  # points
    contours.set(edgecolor="face", linewidth=width, antialiased=True, joinstyle="round")
