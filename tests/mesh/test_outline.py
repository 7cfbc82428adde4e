import threading

import numpy as np
import pytest
import shapely

from solver.errors import Cancelled, InputError
from solver.mesh.generate.outline import Attractor, Outline, voronoi_in_outline
from solver.mesh.quality import cell_quality
from solver.progress import watch
from tests.mesh.shapes import SQUARE, check, turn


def circle(x, y, radius, sides):
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])


L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
SLIT = [(0, 0), (1, 0), (1, 1), (0.501, 1), (0.501, 0.2), (0.5, 0.2), (0.5, 1), (0, 1)]
RADII = np.random.default_rng(0).uniform(0.3, 1, (60, 1))
DOMAINS = {
    "square": [SQUARE],
    "holed L": [L_SHAPE, circle(0.5, 0.5, 0.2, 12), SQUARE * 0.3 + [1.3, 0.3]],
    "slit": [SLIT],
    "tiny holes": [SQUARE, *(circle(0.2 * i, 0.17 * i, 0.002, 5) for i in range(1, 5))],
    "ragged": [circle(0, 0, 1, 60) * RADII],
    "strip": [SQUARE * [1, 1e-3] @ turn(2, 0)],
    "map": [SQUARE * 900 @ turn(2, 1) + [512345.678, 5712345.678]],
    "islands": [SQUARE * 3, SQUARE * 2 + 0.5, SQUARE + 1, SQUARE * 0.01 + 4],
}


@pytest.mark.parametrize("name", DOMAINS)
@pytest.mark.parametrize(("cells", "sweeps"), [(12, 4), (150, 0), (200, 6)])
def test_the_cells_asked_for_fill_the_outline(name, cells, sweeps):
    outline = Outline.from_rings(DOMAINS[name])
    shape = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in outline.polygons])
    mesh = voronoi_in_outline(outline, cells, 3, sweeps)
    check(mesh, cells, shape.area, shape.length)
    grouped = np.sort(np.concatenate(list(mesh.named_faces.values())))
    assert grouped.tolist() == mesh.boundary_faces.tolist()


def test_relaxed_cells_are_well_shaped_and_reproducible():
    outline = Outline.from_rings(DOMAINS["holed L"])
    mesh, again, other = (voronoi_in_outline(outline, 300, seed, 30) for seed in (1, 1, 2))
    assert np.array_equal(mesh.points, again.points)
    assert not np.array_equal(mesh.points, other.points)
    assert cell_quality(mesh).min() > 0.05
    assert np.median(cell_quality(mesh)) > 0.25


def test_parts_become_groups():
    left, right = [SQUARE, SQUARE * 0.2 + 0.4], [SQUARE + [1, 0]]
    lines = (("inlet", [(0, 0.25), (0, 0.6)]), ("river", [(0.1, 0.1), (0.2, 0.3)]))
    mesh = voronoi_in_outline(Outline((left, right), ("sand", "clay"), lines), 90, 0, 10)
    check(mesh, 90, 1.96, 6.8)
    sizes = {name: mesh.face_measures[faces].sum() for name, faces in mesh.named_faces.items()}
    assert sizes == pytest.approx({"outer": 6, "hole1": 0.8, "inlet": 0.35})
    assert mesh.cell_measures[mesh.cell_groups["clay"]].sum() == pytest.approx(1)
    assert "river" in mesh.repairs[0]


def test_cell_size_follows_a_function_of_world_points():
    outline = Outline.from_rings([SQUARE + 1000])
    mesh = voronoi_in_outline(outline, 600, 0, 20, lambda p: 1 + 4 * (p[:, 0] - 1000))
    wanted = 1 + 4 * (mesh.cell_centroids[:, 0] - 1000)
    slope = np.polyfit(np.log(wanted), np.log(mesh.cell_measures) / 2, 1)[0]
    assert slope == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("points", [(0.3, 0.3), [(0.1, 0.1), (0.5, 0.5), (0.6, 0.2)]])
def test_cells_shrink_towards_an_attractor(points):
    attractors = [Attractor(points, 0.1, 0.3)]
    mesh = voronoi_in_outline(Outline.from_rings([SQUARE]), 1000, 0, 12, None, attractors)
    near, far = mesh.cell_measures[mesh.locate([(0.3, 0.3), (0.85, 0.9)])]
    assert 0.06 < np.sqrt(near / far) < 0.18


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Outline.from_rings([SQUARE[[0, 2, 1, 3]]]), r"self-intersection at \(0.5, 0.5\)"),
        (lambda: Outline.from_rings([SQUARE, SQUARE + 0.5]), "polygons 1 and 2 overlap"),
        (lambda: Outline.from_rings([SQUARE, SQUARE]), "twice"),
        (lambda: Outline(([SQUARE, SQUARE + 2],)), "hole lies outside"),
        (lambda: Outline.from_rings([SQUARE[:2]]), "fewer than 3"),
        (lambda: Outline.from_rings([SQUARE * np.nan]), "finite"),
        (lambda: Attractor((0, 0), 0, 1), "size: must be positive"),
        (lambda: voronoi_in_outline(Outline.from_rings(DOMAINS["holed L"]), 1), "too few"),
        (lambda: voronoi_in_outline(Outline(([SQUARE],)), 9, size=lambda p: p[:, 0] - 0.3), "size"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_it_can_be_cancelled():
    cancel = threading.Event()
    with pytest.raises(Cancelled), watch(lambda *_: cancel.set(), cancel):
        voronoi_in_outline(Outline.from_rings([SQUARE]), 500, 0, 1000)
