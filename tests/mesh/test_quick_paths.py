"""The compiled forms and the generators' short cuts give the meshes that the plain ways do."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver.arrays import in_3d, label_equal
from solver.case.mesh_source import MeshSource
from solver.errors import MeshError
from solver.mesh import kernels, large, matching_kernels
from solver.mesh.generate import patterns, relax_kernel, relax_plane, voronoi

CUBE = [[0, 0, 0], [1, 1, 1]]
FAR_BOX = [[5e5, 6e6, -30], [5.01e5, 6.002e6, 5]]


def assert_same(mesh, other):
    def parts(mesh):
        geometry = dict(vars(mesh.geometry))
        splits = (mesh.simplices, geometry.pop("face_simplices"))
        yield from (mesh.points, mesh.face_cells, *geometry.values())
        for lists in (mesh.face_points, mesh.cell_faces):
            yield from (lists.values, lists.offsets)
        for split in splits:
            yield from (split.points, split.corners, split.offsets, split.measures)
        for named in (mesh.fields, mesh.cell_groups, mesh.face_groups):
            yield from named.values()

    assert mesh.repairs == other.repairs
    for ours, theirs in zip(parts(mesh), parts(other), strict=True):
        rounding = 1e-12 * np.abs(theirs).max(initial=0)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=rounding, strict=True)


@pytest.mark.parametrize(
    ("kind", "box"),
    [
        *((kind, None) for kind in ("voronoi", "triangles", "nonconvex", "tetrahedra")),
        *((kind, FAR_BOX) for kind in ("prisms", "distorted", "nonconvex")),
    ],
)
def test_the_compiled_builder_agrees_with_numpy(kind, box, monkeypatch):
    mesh = solver.generate_mesh(kind, 30, box=box, lloyd=1)
    monkeypatch.setattr(large, "_COMPILED_FROM", 0)
    monkeypatch.setattr(kernels, "_ROWS_AT_ONCE", 16)
    assert_same(solver.generate_mesh(kind, 30, box=box, lloyd=1), mesh)


def test_the_compiled_builder_refuses_what_numpy_does(monkeypatch):
    monkeypatch.setattr(large, "_COMPILED_FROM", 0)
    angles = 0.1 + 4 * np.pi / 5 * np.arange(5)
    with pytest.raises(MeshError, match="crosses"):
        solver.polygon_mesh(np.column_stack([np.cos(angles), np.sin(angles)]), [range(5)])
    points = [[0, 0], [1, 0], [0.5, 1], [0.5, -1], [0.5, -2]]
    for cells in ([[0, 1, 3], [0, 1, 4]], [[0, 1, 2], [0, 1, 3], [0, 1, 4]]):
        with pytest.raises(MeshError, match="overlap"):
            solver.polygon_mesh(points, cells)


def test_the_compiled_builder_takes_many_cells_at_one_point(monkeypatch):
    angles = np.linspace(0, 6, 100)
    points = np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])])
    cells = [[0, i, i + 1] for i in range(1, 100)]
    mesh = solver.polygon_mesh(points, cells)
    monkeypatch.setattr(large, "_COMPILED_FROM", 0)
    assert_same(solver.polygon_mesh(points, cells), mesh)


def test_the_hash_table_takes_many_faces_at_one_point():
    keys = np.random.default_rng(0).integers(-500, 500, 2000)
    labels = matching_kernels.label_equal(keys, np.zeros_like(keys))
    for ours, theirs in zip(labels, label_equal(keys), strict=True):
        assert np.array_equal(ours, theirs)


def test_loading_the_kernels_compiles_all_that_is_used(monkeypatch):
    monkeypatch.setattr(large, "_COMPILED_FROM", 0)
    monkeypatch.setattr(voronoi, "_SMALL", 0)
    solver.generate_mesh("voronoi", 9, lloyd=1)
    solver.generate_mesh("voronoi", 9, lloyd=1, box=CUBE)
    entries = [relax_kernel.centroid_offsets, relax_plane.centroid_offsets, relax_plane.sort_by_bin]
    entries += [vars(kernels)[f"_{name}"] for name in ("loop_shapes", "cones")]
    entries.append(matching_kernels._match_sides)
    assert [len(entry.signatures) for entry in entries] == [1] * len(entries)


def test_a_small_mesh_needs_no_compiler(monkeypatch):
    monkeypatch.delattr(large, "load_kernels")
    monkeypatch.delattr(voronoi, "load_kernels")
    solver.extrude(solver.generate_mesh("voronoi", 1024, lloyd=1), [0, 1, 2])


@pytest.mark.parametrize("size", [(20.0, 20.0), (200.0, 2.0)])
def test_the_plane_relaxation_agrees_with_qhull(size, monkeypatch):
    dual = voronoi._dual
    monkeypatch.setattr(voronoi, "_dual", lambda seeds, size, jitter: dual(seeds, size))
    size = np.array(size)
    seeds = np.random.default_rng(0).random((400, 2)) * size
    expected = voronoi._offsets_by_triangulating(seeds, size)
    assert voronoi._offsets_in_plane(seeds, size) == pytest.approx(expected, abs=1e-9)


def test_the_plane_relaxation_takes_ties_and_very_many_cuts():
    lattice = np.indices((6, 6)).reshape(2, -1).T + 0.5
    turns = np.arange(200.0)
    spiral = 3 + (2.9 - turns / 80)[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    for seeds in (lattice, np.vstack([spiral, [3, 3]])):
        count, one_bin = len(seeds), np.ones(3, np.int64)
        starts = np.array([0, count])
        size = np.array([6.0, 6.0, 1.0])
        seeds = np.ascontiguousarray(seeds)
        offsets = np.empty_like(seeds)
        relax_plane.centroid_offsets(
            seeds, size[:2], one_bin[:2], np.arange(count), starts, 0, count, offsets
        )
        expected = relax_kernel.centroid_offsets(in_3d(seeds), size, 2, one_bin, starts, 0, count)
        assert offsets == pytest.approx(expected[:, :2], abs=1e-12)


@pytest.mark.parametrize("kind", ["grid", "tetrahedra"])
def test_bricks_and_tetrahedra_need_no_repair(kind, monkeypatch):
    mesh = solver.generate_mesh(kind, shape=(3, 2, 4), box=FAR_BOX)
    monkeypatch.setattr(patterns, "is_clear_of_rounding", lambda *_: False)
    assert_same(mesh, solver.generate_mesh(kind, shape=(3, 2, 4), box=FAR_BOX))


@pytest.mark.parametrize("kind", ["voronoi", "triangles", "nonconvex"])
def test_prisms_need_no_repair(kind, monkeypatch):
    plan = replace(
        solver.generate_mesh(kind, 12, lloyd=1),
        fields={"k": np.arange(12.0)},
        cell_groups={"clay": np.array([2, 5])},
        named_faces={"line": np.array([0, 3, 7])},
        repairs=("A note.",),
    )
    with monkeypatch.context() as patch:
        patch.delattr(patterns, "build_polyhedra")
        mesh = solver.extrude(plan, [0, 0.01, 1, 3])
    monkeypatch.setattr(patterns, "stacks_without_repair", lambda *_: False)
    assert_same(mesh, solver.extrude(plan, [0, 0.01, 1, 3]))


def test_the_layers_of_a_case_need_no_repair(monkeypatch):
    monkeypatch.delattr(patterns, "build_polyhedra")
    source = MeshSource(generate="grid", shape=(3, 2), heights=(0.0, 30.0, 35.0), layers=2)
    assert source.build().cell_count == 24


def test_a_layer_lost_to_rounding_is_still_repaired():
    mesh = solver.extrude(solver.generate_mesh("grid", 1), [0, 1e-17, 1])
    assert mesh.cell_count == 1 and mesh.repairs
