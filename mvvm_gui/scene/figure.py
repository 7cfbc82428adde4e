"""Lay a picture out as a figure: the drawing, its axes, colour bars, legend and title."""

import math
import os
import sys
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Page
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from mvvm_gui.scene.annotations import axis_labels, axis_ticks
from mvvm_gui.scene.camera import Projection, box_corners, camera_axes, fitted_camera
from mvvm_gui.scene.figure_keys import draw_colour_bar, draw_legend, shortened, thin_frame
from mvvm_gui.scene.page import MM_PER_INCH, new_page
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.vectors import draw_vectors
from solver import InputError
from solver.arrays import Floats
from solver.facade.cases import ArrowPlace, Camera, Cut, Figure, View
from solver.facade.files import printable

RenderImage = Callable[[Picture, Projection, float], np.ndarray]

_SCREEN_PIXELS = 750  # across a drawing, for which the widths of lines are meant


def _render_here(picture: Picture, projection: Projection, thickness: float) -> np.ndarray:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):  # or VTK would try X, and warn
        os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
    from mvvm_gui.scene.vtk_renderer import render_image  # flat figures need no VTK

    return render_image(picture, projection, thickness)


def text_width(text: str, size: float) -> float:
    """In inches."""
    return (
        TextToPath().get_text_width_height_descent(text, FontProperties(size=size), False)[0] / 72
    )


@dataclass(frozen=True)
class _Framing:
    camera: Camera  # cropped to what there is to see
    plane: tuple[int, int] | None  # the mesh's axes along the page, if the drawing is flat


def _framing(picture: Picture, view: View) -> _Framing:
    camera = fitted_camera(view.camera, picture)
    axes = camera_axes(camera)
    plane = (0, 1) if picture.flat else None
    facing = abs(axes[2] @ view.cut_normal) > (1 - 1e-9) * np.linalg.norm(view.cut_normal)
    if picture.placement.dimension == 3 and view.cut is Cut.SLICE and facing:
        has_lines = view.contours > 0 or view.streamlines.are_shown
        is_flat = not has_lines and view.arrows_in is ArrowPlace.SURFACE
        if is_flat and np.allclose(np.abs(axes).max(axis=1), 1):
            plane = int(np.abs(axes[0]).argmax()), int(np.abs(axes[1]).argmax())
    seen = (box_corners(picture.box) - camera.focus) @ axes[:2].T
    margin = (0.015 if plane else 0.09) * np.ptp(seen, axis=0).max()
    half = np.array(camera.size) / 2
    low = np.maximum(seen.min(axis=0) - margin, -half)
    high = np.minimum(seen.max(axis=0) + margin, half)
    if (low >= high).any():  # the camera looks past the mesh
        low, high = -half, half
    focus = camera.focus + (low + high) / 2 @ axes[:2]
    return _Framing(replace(camera, focus=tuple(focus), size=tuple(high - low)), plane)


def field_figure(
    pictures: Sequence[Picture],
    view: View,
    captions: Sequence[str] = (),
    render: RenderImage = _render_here,
) -> Page:
    """Pictures side by side, with the last one's scales. The height follows from the width.

    Lengths here are in inches.
    """
    picture = pictures[-1]
    count = len(pictures)
    settings = view.figure
    framing = _framing(picture, view)
    font = settings.font_size
    em = font / 72
    width = settings.width / MM_PER_INCH
    size = np.array(framing.camera.size)
    scales = picture.scales if settings.colour_bar else []
    ruled = settings.axes and framing.plane is not None

    def widest(ticks: list[tuple[float, str]]) -> float:
        return max((text_width(text, font) for _, text in ticks), default=0)

    def ticks(side: int, count: int) -> list[tuple[float, str]]:
        assert framing.plane is not None
        return axis_ticks(picture.placement, framing.camera, side, framing.plane[side], count)

    bar_widths = [max(widest(scale.ticks(n)) for n in range(2, 8)) + 4.2 * em for scale in scales]
    left = 0.5 * em
    bottom_label_width = 0.0
    if ruled:
        left += 2 * em
        left += max(widest(ticks(1, n)) for n in range(2, 8))
        bottom_label_width = widest(ticks(0, 5))
    if settings.axes and framing.plane is None:
        labels = axis_labels(picture, framing.camera)
        left += 0.7 * max(
            (text_width(text, font) for _, way, text in labels if way[0] < -0.8), default=0
        )
    right = sum(bar_widths) + 0.3 * em if scales else 0.5 * em + bottom_label_width / 2
    gap = em + bottom_label_width
    room = (width - left - right - gap * (count - 1)) / count
    if room < 0.15 * width / count:
        raise InputError("view.figure.width", f"is too narrow for text of {font:g} points")
    drawing = size * min(room / size[0], 1.35 * width / size[1])
    left += count * (room - drawing[0]) / 2
    body = drawing[1]
    if scales:
        body = max(body, 6 * em, *(text_width(scale.title, font) for scale in scales))
    entries = picture.legend[:24] if settings.colour_bar else []
    entry_width = max(
        (text_width(shortened(e.text), font) + 4 * em for e in entries), default=width
    )
    columns = max(1, int(width // entry_width))
    bottom = 0.7 * em
    if ruled:
        bottom += 3 * em
    if entries:
        bottom += (1.55 * math.ceil(len(entries) / columns) + 0.5) * em
    title = _wrapped(printable(settings.title), width - em, 1.15 * font)
    lines_above = len(title) + 1 if captions else len(title)
    height = bottom + body + 0.8 * em + 1.5 * em * lines_above

    page = new_page(settings, height)

    def axes_at(x: float, y: float, w: float, h: float) -> Axes:
        return page.add_axes((x / width, y / height, w / width, h / height))

    marks = []
    if ruled:
        labels_that_fit = drawing[0] / (bottom_label_width + 2.5 * em), drawing[1] / (3 * em)
        for side, fit in enumerate(labels_that_fit):
            side_ticks = ticks(side, int(np.clip(fit, 2, 7)))
            marks.append(side_ticks[:1] if fit < 1 else side_ticks)
    for number, shown in enumerate(pictures):
        axes = axes_at(
            left + number * (drawing[0] + gap), bottom + (body - drawing[1]) / 2, *drawing
        )
        _draw(axes, shown, framing, settings, drawing, render)
        _label_axes(axes, framing, marks, font, with_side_labels=number == 0)
        if captions:
            axes.set_title(captions[number], fontsize=font, pad=font / 2)
    x = left + count * (drawing[0] + gap) - gap + 0.9 * em
    for scale, room in zip(scales, bar_widths, strict=True):
        draw_colour_bar(
            axes_at(x, bottom, 1.1 * em, body), scale, font, int(np.clip(body / (3 * em), 2, 7))
        )
        x += room
    if entries:
        draw_legend(page, entries, columns, font)
    if title:
        page.text(
            0.5,
            1 - 0.5 * em / height,
            "\n".join(title),
            ha="center",
            va="top",
            fontsize=1.15 * font,
        )
    return page


def _draw(
    axes: Axes,
    picture: Picture,
    framing: _Framing,
    settings: Figure,
    inches: Floats,
    render: RenderImage,
) -> None:
    camera = framing.camera
    width, height = np.array(camera.size)
    screen_pixel = inches.max() / _SCREEN_PIXELS
    if framing.plane:
        draw_vectors(axes, picture, camera, 72 * screen_pixel, max(width, height) / _SCREEN_PIXELS)
        return
    # Small images are drawn larger and shrunk, which smooths them.
    density = settings.dpi * (2 if inches.max() * settings.dpi < 2000 else 1)
    projection = Projection(camera, *np.maximum(2, (inches * density).round()))
    image = render(picture, projection, screen_pixel * density)
    axes.imshow(image, extent=(-width / 2, width / 2, -height / 2, height / 2), aspect="auto")
    for point, direction, text in axis_labels(picture, camera) if settings.axes else ():
        at = (point - camera.focus) @ camera_axes(camera)[:2].T
        if (np.abs(at) <= [width / 2, height / 2]).all():
            axes.annotate(
                text,
                tuple(at),
                tuple(0.6 * settings.font_size * direction),
                textcoords="offset points",
                ha=("right", "center", "left")[round(1 + direction[0])],
                va=("top", "center", "bottom")[round(1 + direction[1])],
                fontsize=settings.font_size,
            )


def _label_axes(
    axes: Axes,
    framing: _Framing,
    marks: list[list[tuple[float, str]]],
    font: float,
    with_side_labels: bool,
) -> None:
    if framing.plane and marks:
        for side, axis in enumerate((axes.xaxis, axes.yaxis)):
            places = [at for at, _ in marks[side]]
            if side == 0 or with_side_labels:
                axis.set_ticks(places, [text for _, text in marks[side]])
                axis.set_label_text("xyz"[framing.plane[side]], fontsize=font)
            else:
                axis.set_ticks(places, [""] * len(places))
        thin_frame(axes, font)
    else:
        axes.set_axis_off()
    width, height = np.array(framing.camera.size) / 2
    axes.set(xlim=(-width, width), ylim=(-height, height))


def _wrapped(text: str, width: float, font: float) -> list[str]:
    fit = width / max(text_width(text, font), 1e-9) if text.strip() else 1
    return textwrap.wrap(text, max(8, len(text) if fit >= 1 else int(0.9 * len(text) * fit)))
