"""Lay a picture out as a figure: the drawing, its axes, colour bars, legend and title."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Page

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.box_axes import axis_names
from mvvm_gui.scene.camera import Projection, box_corners, camera_axes, fitted_camera
from mvvm_gui.scene.figure_axes import FigureAxes, NoAxes, SolidAxes, flat_axes
from mvvm_gui.scene.figure_guides import Guides
from mvvm_gui.scene.figure_keys import BAR_WIDTH, field_legend, shortened
from mvvm_gui.scene.figure_layout import Contents, lay_out
from mvvm_gui.scene.figure_tags import draw_tags
from mvvm_gui.scene.lettering import Lettering
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.sheet import Sheet
from mvvm_gui.scene.vectors import draw_vectors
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


@dataclass(frozen=True)
class _Framing:
    camera: Camera  # cropped to what there is to see
    plane: tuple[int, int] | None  # the mesh's axes along the page, if the drawing is flat
    shows_all: bool  # of the mesh's box


def _framing(pictures: Sequence[Picture], view: View) -> _Framing:
    corners = np.concatenate([picture.box for picture in pictures])
    picture = replace(pictures[-1], box=np.array([corners.min(axis=0), corners.max(axis=0)]))
    camera = fitted_camera(view.camera, picture)
    axes = camera_axes(camera)
    plane = (0, 1) if picture.flat else None
    facing = abs(axes[2] @ view.cut_normal) > (1 - 1e-9) * np.linalg.norm(view.cut_normal)
    if picture.placement.dimension == 3 and view.cut is Cut.SLICE and facing:
        is_flat = not view.streamlines.are_shown and view.arrows_in is ArrowPlace.SURFACE
        if is_flat and np.allclose(np.abs(axes).max(axis=1), 1):
            plane = int(np.abs(axes[0]).argmax()), int(np.abs(axes[1]).argmax())
    seen = (box_corners(picture.box) - camera.focus) @ axes[:2].T
    margin = (0.015 if plane else 0.02) * np.ptp(seen, axis=0).max()
    half = np.array(camera.size) / 2
    low = np.maximum(seen.min(axis=0) - margin, -half)
    high = np.minimum(seen.max(axis=0) + margin, half)
    if (low >= high).any():  # the camera looks past the mesh
        low, high = -half, half
    focus = camera.focus + (low + high) / 2 @ axes[:2]
    shows_all = bool((np.abs(seen) <= half).all())
    return _Framing(replace(camera, focus=tuple(focus), size=tuple(high - low)), plane, shows_all)


def field_figure(
    pictures: Sequence[Picture],
    view: View,
    captions: Sequence[str] = (),
    render: RenderImage = _render_here,
) -> Page:
    """Pictures beside or above each other, with the last one's scales."""
    settings, framing = view.figure, _framing(pictures, view)
    sheet = Sheet(settings)
    lettering = sheet.lettering
    if settings.has_legend(is_field=True):
        sheet.add_legend(field_legend(pictures[-1].legend, lettering.size), handle_length=1.3)
    # A whole box names every direction, and a triad would only take room from it.
    has_triad = settings.axes and not framing.plane and not framing.shows_all
    guides = Guides(sheet, pictures[-1], framing.camera, has_triad)
    layout = lay_out(sheet, _contents(pictures, captions, framing, settings, lettering))
    sheet.fix_height(layout.height)
    half_width, half_height = np.array(framing.camera.size) / 2
    for picture, panel in zip(pictures, layout.panels, strict=True):
        axes = sheet.add_axes(panel.corner, layout.size)
        _draw(axes, picture, framing, settings, layout.size, render)
        axes.set(xlim=(-half_width, half_width), ylim=(-half_height, half_height))
        draw_tags(axes, picture, framing.camera, layout.size, lettering)
        panel.axes.draw(axes)
        sheet.write(panel.caption, panel.caption_foot)
    for bar, corner in layout.bars:
        bar.draw(sheet.add_axes(corner, np.array([BAR_WIDTH * lettering.em, layout.bar_length])))
    guides.draw(layout.size[0] / (2 * half_width))
    return sheet.page


def keys_in_use(pictures: Sequence[Picture], view: View) -> set[str]:
    """Those of the optional keys of [view.figure] that bear on a figure of these pictures."""
    settings, last = view.figure, pictures[-1]
    keys = {"axes"}
    if settings.axes:
        keys |= {f"{'xyz'[axis]}_label" for axis in _framing(pictures, view).plane or range(3)}
    if last.scales:
        keys.add("colour_bar")
    if last.surface_scale and settings.colour_bar:
        keys.add("colour_label")
    if last.legend or last.arrow_scale:
        keys.add("legend")
    return keys


def _contents(
    pictures: Sequence[Picture],
    captions: Sequence[str],
    framing: _Framing,
    settings: Figure,
    lettering: Lettering,
) -> Contents:
    last, camera = pictures[-1], framing.camera
    typed = settings.x_label, settings.y_label, settings.z_label
    shown = (framing.plane or range(3)) if settings.axes else ()
    names = [
        lettering.typed(f"{'xyz'[axis]}_label", typed[axis] if axis in shown else "", usual)
        for axis, usual in enumerate(axis_names(last))
    ]

    shares_coordinates = pictures[0].placement.has_frame_of(last.placement)

    def axes_for(number: int, size: Floats, is_leftmost: bool) -> FigureAxes:
        if not settings.axes:
            return NoAxes()
        picture = pictures[number]
        if framing.plane:
            with_side = is_leftmost or not shares_coordinates
            return flat_axes(lettering, size, picture, camera, framing.plane, names, with_side)
        return SolidAxes(lettering, size, picture, camera, names)

    scales = []
    for scale in last.scales if settings.colour_bar else ():
        text = settings.colour_label if scale is last.surface_scale else ""
        scales.append((scale, lettering.typed("colour_label", text, shortened(scale.title))))
    titles = [Label(printable(caption)) for caption in captions or [""] * len(pictures)]
    return Contents(np.array(camera.size), titles, scales, axes_for)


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
