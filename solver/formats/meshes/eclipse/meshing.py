"""A reservoir's mesh, with its arrays, its cells' indices and its faults."""

from dataclasses import replace

import numpy as np

from solver.arrays import Ints
from solver.errors import counted
from solver.formats.meshes.eclipse.reservoir import FaultPart, Reservoir, Shape
from solver.formats.meshes.eclipse.shapes import shape_arrays
from solver.formats.meshes.source import left_out
from solver.mesh.corner_point.building import GridMesh, corner_point_mesh
from solver.mesh.grid_indices import INDICES, cell_label

_MOST_LISTED = 12


def mesh_reservoir(reservoir: Reservoir) -> GridMesh:
    built, rock, shape = corner_point_mesh(reservoir.grid), reservoir.rock, reservoir.grid.shape
    mesh = built.mesh
    indices = np.unravel_index(built.source, shape)[::-1]
    fields = {name: index + 1.0 for name, index in zip(INDICES, indices, strict=True)}
    fields |= {name: values.ravel()[built.source] for name, values in rock.arrays.items()}
    fields |= shape_arrays(reservoir.grid, built.source)
    faults = _fault_faces(built, rock.faults, shape)
    empty = [name for name, faces in faults.items() if not len(faces)]
    notes = [*rock.notes, *left_out("fault", empty, "no active cell lies on it"), *mesh.repairs]
    if rock.connections is not None:
        notes += _lost_connections(built, rock.connections, shape)
    named = {**mesh.named_faces, **{name: own for name, own in faults.items() if len(own)}}
    mesh = replace(mesh, fields={**mesh.fields, **fields}, named_faces=named, repairs=tuple(notes))
    return replace(built, mesh=mesh)


def _fault_faces(
    built: GridMesh, faults: dict[str, list[FaultPart]], shape: Shape
) -> dict[str, Ints]:
    """The inner faces of each, where a barrier can lie; or its outer ones, if it only has those."""
    groups = {}
    for name, parts in faults.items():
        is_marked = np.zeros((3, 2, *shape), bool)
        for part in parts:  # a cell's low side is a face that has it on its high side
            is_marked[part.axis, int(part.is_low)][part.box] = True
        sides = is_marked.reshape(3, 2, -1)[built.face_axes[:, None], [0, 1], built.face_sources]
        faces = np.flatnonzero((sides & (built.face_sources >= 0)).any(axis=1))
        inner = faces[built.mesh.face_cells[faces, 1] >= 0]
        groups[name] = inner if len(inner) else faces
    return groups


def _lost_connections(built: GridMesh, connections: Ints, shape: Shape) -> list[str]:
    """Name the pairs of cells that the file connects, but that have no face of their own."""
    size = [int(np.prod(shape)), 1]
    inner = built.face_sources[built.mesh.face_cells[:, 1] >= 0]
    is_lost = ~np.isin(np.sort(connections) @ size, np.sort(inner) @ size)
    cells = built.cell_of[connections]
    is_merged = ((cells >= 0) & (built.source[cells] != connections)).any(axis=1)
    notes = []
    fates = {"went into merged cells": is_merged, "found no face": is_lost & ~is_merged}
    for fate, chosen in fates.items():
        if count := int(chosen.sum()):
            pairs = connections[chosen][:_MOST_LISTED]
            listed = ", ".join("-".join(cell_label(cell, shape) for cell in pair) for pair in pairs)
            more = f" and {count - len(pairs):,} more" if count > len(pairs) else ""
            total = counted(len(connections), "non-neighbour connection")
            notes.append(f"Of the file's {total}, {count:,} {fate}: {listed}{more}.")
    return notes
