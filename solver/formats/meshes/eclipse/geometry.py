"""Pillars and depths from the keywords that give them, placed on the map."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solver.arrays import Bools, Floats
from solver.formats.meshes.eclipse.blocks import block_corners
from solver.formats.meshes.eclipse.reservoir import Reservoir, Rock, Shape
from solver.formats.meshes.source import Malformed, quoted
from solver.mesh.corner_point.grid import CornerPointGrid

_METRES = {"METRES": 1.0, "FEET": 0.3048, "CM": 0.01}
_UNITS = {"M": "METRES", "F": "FEET", "C": "CM"}  # by first letter, as spellings vary


def value_count(keyword: str, shape: Shape) -> int:
    nz, ny, nx = shape
    pillars = (nx + 1) * (ny + 1)
    counts = {"COORD": 6 * pillars, "ZCORN": 8 * nx * ny * nz, "DEPTHZ": pillars}
    return (counts | {"DXV": nx, "DYV": ny, "DZV": nz})[keyword]


def _length_unit(word: str) -> str:
    if word and word[0] not in _UNITS:
        raise Malformed(f"the unit {quoted(word)} is none of METRES, FEET and CM")
    return word and _UNITS[word[0]]


@dataclass(eq=False)
class Layout:
    """What the files have said of the geometry so far."""

    values: dict[str, Floats] = field(default_factory=dict)  # of COORD, ZCORN, DXV and the like
    map_axes: Floats | None = None  # a point on the y axis, the origin, a point on the x axis
    map_unit: str = ""
    grid_unit: str = ""
    deck_unit: str = ""
    is_on_map: bool = False  # already, so that MAPAXES is not to be applied
    keeps_steps: bool = False  # between blocks at different depths
    pinch: float = 0.0  # in the deck's unit

    def give(self, keyword: str, values: Floats, shape: Shape) -> None:
        if len(values) != (count := value_count(keyword, shape)):
            raise Malformed(f"{keyword} needs {count:,} values, but has {len(values):,}")
        if not (is_given := np.isfinite(values)).all():
            raise Malformed(f"value {is_given.argmin() + 1:,} of {keyword} is not given")
        self.values[keyword] = np.asarray(values, float)

    def place(self, keyword: str, items: Collection[Any]) -> None:
        """By MAPAXES, MAPUNITS or GRIDUNIT."""
        words = [str(item or "").upper() for item in items] + ["", ""]
        if keyword == "MAPUNITS":
            self.map_unit = _length_unit(words[0]) or self.map_unit
        elif keyword == "GRIDUNIT":
            self.grid_unit = _length_unit(words[0]) or self.grid_unit
            self.is_on_map = words[1] == "MAP"
        elif len(numbers := list(items)) == 6 and not isinstance(numbers[0], str):
            self.map_axes = np.array(numbers, float)
        elif numbers:
            raise Malformed("MAPAXES needs six numbers")

    def reservoir(self, shape: Shape, rock: Rock) -> Reservoir:
        """Takes ACTNUM out of the arrays."""
        is_active = rock.arrays.pop("ACTNUM", np.ones(shape)) > 0
        if not is_active.any():
            raise Malformed("ACTNUM makes all its cells inactive")
        pillars, depths = self._corners(is_active, rock)
        pillars = self._on_map(pillars, rock.notes)
        pinch = self.pinch * self._to_grid_unit(self.deck_unit)
        grid = CornerPointGrid(pillars, depths, is_active, pinch)
        if "DZNET" in rock.arrays and "NTG" not in rock.arrays:
            gross = np.abs(depths[:, 1] - depths[:, 0]).mean(axis=(2, 4)).clip(1e-300)
            rock.arrays["NTG"] = np.nan_to_num(rock.arrays["DZNET"] / gross, nan=1.0)
            rock.notes.append("Took NTG as DZNET over each cell's thickness.")
        return Reservoir(grid, rock, self.grid_unit or self.deck_unit)

    def _corners(self, is_active: Bools, rock: Rock) -> tuple[Floats, Floats]:
        nz, ny, nx = is_active.shape
        if "COORD" not in self.values and "ZCORN" not in self.values:
            return block_corners(self.values, rock, is_active, self.keeps_steps)
        for keyword in ("COORD", "ZCORN"):
            if keyword not in self.values:
                raise Malformed(f"it has no {keyword}; is the file cut short?")
        pillars = self.values["COORD"].reshape(ny + 1, nx + 1, 2, 3)
        return pillars, self.values["ZCORN"].reshape(nz, 2, ny, 2, nx, 2)

    def _to_grid_unit(self, unit: str) -> float:
        own = self.grid_unit or self.deck_unit
        return _METRES[unit] / _METRES[own] if unit and own else 1.0

    def _on_map(self, pillars: Floats, notes: list[str]) -> Floats:
        if self.map_axes is None or self.is_on_map:
            return pillars
        on_y, origin, on_x = self.map_axes.reshape(3, 2)
        axes = np.array([on_x - origin, on_y - origin])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        if not abs(axes[0, 0] * axes[1, 1] - axes[0, 1] * axes[1, 0]) > 1e-6:
            notes.append("Left out MAPAXES, whose three points give no axes.")
            return pillars
        if abs(axes[0] @ axes[1]) > 0.01:
            notes.append("The axes of MAPAXES are not at right angles, so they shear the grid.")
        if (scale := self._to_grid_unit(self.map_unit)) != 1:
            unit = (self.grid_unit or self.deck_unit).lower()
            notes.append(f"Map coordinates are in {unit}, as the grid's lengths are.")
        placed = pillars.copy()
        placed[..., :2] = scale * origin + pillars[..., :2] @ axes
        return placed
