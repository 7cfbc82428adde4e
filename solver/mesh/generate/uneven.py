"""Layers between uneven surfaces, with the arrays and groups of their plan."""

import time
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.errors import counted
from solver.mesh.layered.layers import Layers
from solver.mesh.mesh import LAYER, Mesh
from solver.progress import report


def uneven_layers(plan: Mesh, heights: Floats) -> Mesh:
    """`heights` (points, layers + 1) do not descend. The faces match, so nothing is repaired."""
    started = time.perf_counter()
    report("Building the layers")
    layers = Layers(plan, heights)
    faces, is_present = layers.faces(), layers.is_present
    layer, column = np.nonzero(is_present)
    is_top = (faces.footings < 0) & (faces.cells[:, 1] < 0) & ~faces.is_floor
    named_faces = {
        name: np.flatnonzero(np.isin(faces.footings, members))
        for name, members in plan.named_faces.items()
    }
    # Values may count the cells of the plan's file, in every layer.
    in_file = np.ones(plan.cell_count, bool) if plan.kept_cells is None else plan.kept_cells
    kept = np.zeros((len(is_present), len(in_file)), bool)
    kept[:, in_file] = is_present
    notes = []
    if not is_present.all():
        notes.append(f"Left out {counted(int((~is_present).sum()), 'cell')} of no thickness.")
    if empty := int((~is_present.any(axis=0)).sum()):
        notes.append(f"No layer has any thickness over {counted(empty, 'cell')} of the plan.")
    return replace(
        layers.mesh(faces),
        fields={name: values[column] for name, values in plan.fields.items()}
        | {LAYER: layer.astype(float)},
        cell_groups={
            name: np.flatnonzero(np.isin(column, members))
            for name, members in plan.cell_groups.items()
        },
        named_faces=named_faces
        | {"zmin": np.flatnonzero(faces.is_floor), "zmax": np.flatnonzero(is_top)},
        repairs=(*plan.repairs, *notes),
        kept_cells=None if kept.all() else kept.ravel(),
        build_seconds=time.perf_counter() - started,
        grids=plan.grids,
        fit=plan.fit,
        crs=plan.crs,
        extruded_from=(plan, column),
    )
