"""Compare a solution with the heads that another program stored for the same cells."""

import math
from typing import TypedDict

import numpy as np

from solver.arrays import Floats
from solver.mesh.mesh import INPUT_CELL
from solver.method.solution import Solution

# Cell arrays. The first is NaN where there is no head, and the second is the same in all cells.
STORED_HEAD, STORED_TIME = "stored_head", "stored_time"


class StoredHeadsReport(TypedDict):
    cells: int  # that are compared
    rms: float
    largest: float  # with its sign: the computed less the stored


def stored_time(solution: Solution) -> float | None:
    times = solution.model.cell_arrays.get(STORED_TIME)
    return None if times is None or solution.time is None else float(times[0])


def has_stored_heads(solution: Solution) -> bool:
    return STORED_HEAD in solution.model.cell_arrays


def head_differences(solution: Solution) -> Floats:
    """For each cell, the mean pressure less the stored head. A cut cell's pieces share theirs."""
    mesh, pressures = solution.mesh, solution.cell_pressure
    if INPUT_CELL in mesh.fields:
        whole = np.unique(mesh.fields[INPUT_CELL], return_inverse=True)[1]
        means = np.bincount(whole, pressures * mesh.cell_measures)
        pressures = (means / np.bincount(whole, mesh.cell_measures))[whole]
    return np.asarray(pressures - solution.model.cell_arrays[STORED_HEAD])


def stored_heads_report(solution: Solution) -> StoredHeadsReport | None:
    """None if there are none, or if they are of another time."""
    if not has_stored_heads(solution):
        return None
    time = stored_time(solution)
    if time is not None and not math.isclose(time, solution.time or 0, rel_tol=1e-6):
        return None
    differences = head_differences(solution)
    if INPUT_CELL in solution.mesh.fields:
        differences = differences[np.unique(solution.mesh.fields[INPUT_CELL], return_index=True)[1]]
    differences = differences[np.isfinite(differences)]
    if not len(differences):
        return None
    return {
        "cells": len(differences),
        "rms": float(np.sqrt(np.mean(differences**2))),
        "largest": float(differences[np.abs(differences).argmax()]),
    }
