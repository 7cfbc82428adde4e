"""Draw pictures on any PyVista plotter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

from mvvm_gui.scene.camera import Projection, camera_axes
from mvvm_gui.scene.primitives import INK, Layer, LayerName, Picture, Primitive, fading
from solver.arrays import Floats

_LEVEL_STEP = 0.01
_EYE_DISTANCE = 200.0
_TILE = 2048  # pixels of an image
_WIDEST_MARK = 16  # pixels of a screen
_HEAVY_LAYERS = (
    LayerName.SURFACE,
    LayerName.EDGES,
    LayerName.OUTLINE,
    LayerName.CONTOURS,
    LayerName.ISOSURFACES,
)


@dataclass(eq=False)
class _Drawn:
    primitive: Primitive
    data: pv.PolyData
    actor: pv.Actor


class VtkRenderer:
    """Keeps a plotter's actors in step with a picture.

    `thickness` is how many of the image's pixels make one of an ordinary screen.
    """

    def __init__(self, plotter: Any, thickness: float = 1.0) -> None:
        self.plotter = plotter
        self.thickness = thickness
        self.ink = "#000000"
        self._flat = True
        self._layers: dict[LayerName, tuple[Layer, list[_Drawn]]] = {}
        self._locator: tuple[pv.PolyData, vtkStaticCellLocator] | None = None
        plotter.renderer.GetActiveCamera().ParallelProjectionOn()

    def drawn(self, name: LayerName) -> list[pv.Actor]:
        return [entry.actor for entry in self._layers.get(name, (None, []))[1]]

    def show(
        self, picture: Picture | None, extras: Mapping[LayerName, Layer] | None = None
    ) -> None:
        layers = {**(picture.layers if picture else {}), **(extras or {})}
        if picture and picture.low_detail:
            layers[LayerName.LOW_DETAIL] = picture.low_detail
        flat = picture.flat if picture else self._flat
        for name in [name for name in self._layers if name not in layers or flat != self._flat]:
            self._remove(self._layers.pop(name)[1])
        self._flat = flat
        for name, layer in layers.items():
            old, spare = self._layers.get(name, (None, []))
            if layer is not old:
                drawn = [
                    self._draw(primitive, spare)
                    for primitive in layer.primitives
                    if len(primitive.simplices)
                ]
                self._remove(spare)
                self._layers[name] = layer, drawn
        self._blend_faint_primitives()

    def _blend_faint_primitives(self) -> None:
        """VTK's pass for see-through things is slow and turns off smoothing; only solids need it.

        The rest are blended in the opaque pass, so they must come after what they cover. Lines
        drawn that way would cut holes in a see-through field behind them.
        """
        is_see_through = any(
            entry.primitive.opacity < 1
            for name in (LayerName.SURFACE, LayerName.ISOSURFACES)
            for entry in self._layers.get(name, (None, []))[1]
        )
        for _, drawn in self._layers.values():
            for entry in drawn:
                is_line = entry.primitive.simplices.shape[1] < 3
                is_simple = self._flat or (is_line and not is_see_through)
                entry.actor.SetForceOpaque(entry.primitive.opacity < 1 and is_simple)
                if entry.actor.GetForceOpaque():
                    self.plotter.renderer.RemoveActor(entry.actor)
                    self.plotter.renderer.AddActor(entry.actor)

    def _remove(self, drawn: list[_Drawn]) -> None:
        for entry in drawn:
            self.plotter.renderer.RemoveActor(entry.actor)

    def _draw(self, primitive: Primitive, spare: list[_Drawn]) -> _Drawn:
        """Takes over a spare actor if that has the same geometry."""
        same = [
            e
            for e in spare
            if e.primitive.points is primitive.points
            and e.primitive.simplices is primitive.simplices
        ]
        if same:
            entry = same[0]
            spare.remove(entry)
            entry.primitive = primitive
        else:
            data = pv.PolyData()
            data.points = primitive.points.astype(np.float32)
            cells = pv.CellArray.from_regular_cells(np.asarray(primitive.simplices, int), deep=True)
            setters = {1: data.SetVerts, 2: data.SetLines, 3: data.SetPolys}
            setters[primitive.simplices.shape[1]](cells)
            entry = _Drawn(primitive, data, pv.Actor(mapper=pv.DataSetMapper(data)))
            self.plotter.renderer.AddActor(entry.actor)
        self._style(entry)
        return entry

    def _style(self, entry: _Drawn) -> None:
        primitive, mapper, style = entry.primitive, entry.actor.mapper, entry.actor.prop
        corners = primitive.simplices.shape[1]
        style.color = self.ink if primitive.colour == INK else primitive.colour
        style.opacity = primitive.opacity
        style.line_width = style.point_size = primitive.width * self.thickness
        style.render_points_as_spheres = corners == 1
        is_shaded_solid = corners == 3 and not self._flat and not primitive.back_only
        style.lighting = corners == 1 or is_shaded_solid
        if corners == 1:
            style.ambient, style.diffuse = 1.0, 0.0
        elif is_shaded_solid:
            style.ambient, style.diffuse = 0.72, 0.33
        else:
            style.ambient, style.diffuse = 0.0, 1.0
        style.SetFrontfaceCulling(primitive.back_only)
        mapper.SetScalarVisibility(primitive.shades is not None)
        if primitive.shades is not None and primitive.scale is not None:
            entry.data.point_data["shades"] = primitive.shades
            colours = primitive.scale.colour_map(
                np.linspace(0, 1, primitive.scale.colour_map.N), bytes=True
            )
            mapper.SetLookupTable(pv.LookupTable(values=colours))
            mapper.SetScalarRange(0, 1)
            mapper.SetScalarModeToUsePointData()
            mapper.SetInterpolateScalarsBeforeMapping(True)

    def set_colours(self, background: str, ink: str) -> None:
        self.plotter.set_background(background)
        self.ink = ink
        for _, drawn in self._layers.values():
            for entry in drawn:
                self._style(entry)

    def aim(self, projection: Projection, moving: bool = False) -> None:
        """Set the camera. While it moves, a heavy picture gives way to its low-detail copy."""
        _, up, eye = camera_axes(projection.camera)
        camera = self.plotter.renderer.GetActiveCamera()
        focus = np.array(projection.camera.focus)
        camera.SetFocalPoint(*focus)
        camera.SetPosition(*(focus + _EYE_DISTANCE * eye))
        camera.SetViewUp(*up)
        camera.SetParallelScale(projection.pixel * projection.height / 2)
        middle = _EYE_DISTANCE + float(focus @ eye)
        camera.SetClippingRange(middle - 3, middle + 3)
        if moving and LayerName.LOW_DETAIL in self._layers:
            hidden: tuple[LayerName, ...] = _HEAVY_LAYERS
        else:
            hidden = (LayerName.LOW_DETAIL,)
        screen_pixel = projection.pixel * self.thickness
        for name, (_, drawn) in self._layers.items():
            for entry in drawn:
                primitive = entry.primitive
                opacity = primitive.opacity
                if primitive.fade_below:
                    opacity *= fading(primitive, screen_pixel)
                    entry.actor.prop.opacity = opacity
                entry.actor.SetVisibility(bool(name not in hidden and opacity > 0.01))
                entry.actor.SetPosition(*(eye * self._nudge(primitive, screen_pixel)))

    def _nudge(self, primitive: Primitive, pixel: float) -> float:
        """How far it is moved towards the eye, since lines lie in the surface that they cover."""
        if self._flat:
            return _LEVEL_STEP * primitive.level
        if primitive.simplices.shape[1] < 3 or primitive.level > 0:
            return (1.5 + 0.3 * primitive.level) * pixel
        return 0.0

    def cast_ray(self, projection: Projection, pixel: Floats) -> tuple[int, Floats] | None:
        """The surface's first triangle under a pixel, and the point where it is hit."""
        name = LayerName.GROUND if LayerName.GROUND in self._layers else LayerName.SURFACE
        drawn = self._layers.get(name, (None, []))[1]
        if not drawn:
            return None
        if self._locator is None or self._locator[0] is not drawn[0].data:
            self._locator = drawn[0].data, vtkStaticCellLocator()
            self._locator[1].SetDataSet(drawn[0].data)
            self._locator[1].BuildLocator()
        eye = camera_axes(projection.camera)[2]
        through = projection.to_scene(pixel)
        through = through - eye * (through @ eye)
        hit = [0.0] * 3
        triangle: Any = reference(-1)
        unused: Any = reference(0.0), [0.0] * 3, reference(0)
        locator: Any = self._locator[1]
        found = locator.IntersectWithLine(
            through + 3 * eye, through - 3 * eye, 1e-9, unused[0], hit, *unused[1:], triangle
        )
        return (int(triangle.get()), np.array(hit)) if found else None


def render_image(picture: Picture, projection: Projection, thickness: float) -> np.ndarray:
    """RGBA (height, width, 4), with no display. Large images are drawn in tiles."""
    width, height = int(projection.width), int(projection.height)
    # Tiles overlap, since a wide line or a dot is cut short where its middle leaves one.
    margin = min(math.ceil(_WIDEST_MARK * thickness / 2), _TILE // 4)
    # They are equal, so that none is drawn mostly beyond the image.
    across, down = (
        math.ceil(side / math.ceil(side / (_TILE - 2 * margin))) for side in (width, height)
    )
    size = across + 2 * margin, down + 2 * margin
    plotter = pv.Plotter(off_screen=True, window_size=list(size))
    try:
        renderer = VtkRenderer(plotter, thickness)
        renderer.show(picture)
        plotter.show(auto_close=False, interactive=False)
        image = np.zeros((height + size[1], width + size[0], 4), np.uint8)
        for top in range(0, height, down):
            for left in range(0, width, across):
                focus = projection.to_scene(np.array([left, top]) - margin + np.array(size) / 2)
                extent = size[0] * projection.pixel, size[1] * projection.pixel
                camera = replace(projection.camera, focus=tuple(focus), size=extent)
                renderer.aim(Projection(camera, *size))
                own = _with_alpha(plotter)[margin:-margin, margin:-margin]
                image[top : top + own.shape[0], left : left + own.shape[1]] = own
    finally:
        plotter.close()
    return image[:height, :width]


def _with_alpha(plotter: Any) -> np.ndarray:
    """Opacity from the difference between a black and a white background, which is exact."""
    shots = []
    for background in ("black", "white"):
        plotter.set_background(background)
        plotter.render()
        shots.append(np.asarray(plotter.screenshot(return_img=True)[..., :3]))
    on_black, on_white = shots
    red, green, blue = np.moveaxis(on_white.astype(np.int16) - on_black, 2, 0)
    alpha = (255 - (red + green + blue + 1) // 3).clip(0, 255).astype(np.uint8)
    image = np.dstack([on_black, alpha])
    is_partial = (alpha > 0) & (alpha < 255)
    colours = on_black[is_partial] * (255 / alpha[is_partial, None])
    image[is_partial, :3] = colours.round().clip(0, 255)
    return image
