"""A block-centred grid, of DX, DY, DZ and TOPS, as pillars and depths."""

import numpy as np

from solver.arrays import Bools, Floats
from solver.formats.meshes.eclipse.reservoir import Rock
from solver.formats.meshes.source import Malformed

_ROUNDING = 1e-4  # of a cell's size


def block_corners(
    vectors: dict[str, Floats], rock: Rock, is_active: Bools, keeps_steps: bool
) -> tuple[Floats, Floats]:
    """A simulator joins each block to the next in its layer, whatever their depths.

    So the layers are made continuous, unless the deck asks for their steps to be faults.
    """
    nz, ny, nx = is_active.shape
    dx, dy, dz = (_sizes(name, vectors, rock, is_active) for name in ("DX", "DY", "DZ"))
    x, y = np.meshgrid(_edges("DX", dx, (0, 1)), _edges("DY", dy, (0, 2)))
    pillars = np.stack([np.stack([x, y, np.full_like(x, end)], axis=-1) for end in (0, 1)], axis=2)
    tops = rock.arrays.get("TOPS", np.full(is_active.shape, np.nan)).copy()
    if "DEPTHZ" in vectors:
        tops[0] = 0
    elif np.isnan(tops[0]).any():
        raise Malformed("TOPS is not given for the whole top layer")
    for k in range(1, nz):
        tops[k] = np.where(np.isnan(tops[k]), tops[k - 1] + dz[k - 1], tops[k])
    is_apart = np.abs(tops[1:] - tops[:-1] - dz[:-1]) > _ROUNDING * dz.max()
    if keeps_steps and "DEPTHZ" not in vectors:
        bottoms = tops + dz
        bottoms[:-1] = np.where(is_apart, bottoms[:-1], tops[1:])
        sides = np.stack([tops, bottoms], axis=1)[:, :, :, None, :, None]
        return pillars, np.broadcast_to(sides, (nz, 2, ny, 2, nx, 2)).copy()

    if is_apart.any():
        rock.notes.append("Stacked the blocks from the top layer down, in spite of TOPS below it.")
    if np.ptp(tops[0]) or np.ptp(dz, axis=(1, 2)).any():
        rock.notes.append("Joined the blocks into continuous layers, at their mean depths.")
    if "DEPTHZ" in vectors:
        top = vectors["DEPTHZ"].reshape(1, ny + 1, nx + 1)
    else:  # the slope goes on to the edges
        top = _means(np.pad(tops[:1], ((0, 0), (1, 1), (1, 1)), "reflect", reflect_type="odd"))
    thicknesses = _means(np.pad(dz, ((0, 0), (1, 1), (1, 1)), "edge"))
    surfaces = np.cumsum(np.concatenate([top, thicknesses]), axis=0)
    corners = np.lib.stride_tricks.sliding_window_view(surfaces, (2, 2, 2))
    return pillars, corners.transpose(0, 3, 1, 4, 2, 5).copy()


def _sizes(name: str, vectors: dict[str, Floats], rock: Rock, is_active: Bools) -> Floats:
    if name + "V" in vectors:
        along = {"DX": (1, 1, -1), "DY": (1, -1, 1), "DZ": (-1, 1, 1)}[name]
        sizes = np.broadcast_to(vectors[name + "V"].reshape(along), is_active.shape)
    elif name in rock.arrays:
        sizes = rock.arrays[name]
    else:
        raise Malformed(f"it has neither COORD and ZCORN nor {name}; is the file cut short?")
    if not (sizes >= 0).all():
        raise Malformed(f"{name} is negative or not given in some cells")
    return sizes


def _edges(name: str, sizes: Floats, others: tuple[int, int]) -> Floats:
    widths = sizes.max(axis=others)
    if (np.ptp(sizes, axis=others) > _ROUNDING * widths).any():
        raise Malformed(
            f"{name} varies across its own axis, so the blocks do not fit together; "
            "give the grid by COORD and ZCORN"
        )
    return np.concatenate([[0], np.cumsum(widths)])


def _means(values: Floats) -> Floats:
    """Of each four that meet at a pillar."""
    rows = (values[:, 1:] + values[:, :-1]) / 2
    return (rows[:, :, 1:] + rows[:, :, :-1]) / 2
