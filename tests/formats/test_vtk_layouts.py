"""Files from VTK's own writers, in every layout that they have."""

import numpy as np
import pytest
import pyvista as pv
from vtkmodules import vtkIOLegacy, vtkIOParallelXML, vtkIOXML

from solver.formats.meshes import read_mesh
from tests.formats import mesh_samples as samples
from tests.formats.test_mesh_formats import figures, survives_damage

X, Y, Z = np.array([0.0, 1, 3]), np.array([0.0, 2, 3, 7]), np.array([0.0, 1, 5])


def data_set(kind):
    streams = [
        [len(c), *sum(samples.sized(samples.FACES[f] for f in c), [])] for c in samples.CELL_FACES
    ]
    lists = sum(samples.sized([[0, 1, 3, 2, 5, 6, 8, 7], streams[1]]), [])
    grid = {
        "UnstructuredGrid": lambda: pv.UnstructuredGrid(lists, [11, 42], samples.SPACE),
        "PolyData": lambda: pv.PolyData(
            samples.PLANE, [4, 0, 1, 2, 3, 3, 1, 4, 2], lines=[2, 0, 1]
        ),
        "RectilinearGrid": lambda: pv.RectilinearGrid(X, Y, Z),
        "StructuredGrid": lambda: pv.RectilinearGrid(X, Y).cast_to_structured_grid(),
        "ImageData": lambda: pv.ImageData(
            dimensions=(4, 3, 2), spacing=(1, 2, 3), origin=(5, 6, 7)
        ),
    }[kind]()
    sizes = grid.compute_cell_sizes().cell_data
    grid.point_data["head"] = grid.points[:, 0]
    grid.cell_data["cell size"] = sizes["Area"] + np.abs(sizes["Volume"])
    grid.cell_data["centre"] = grid.cell_centers().points.astype("f")
    grid.cell_data["rock"] = ["sand stone"] * grid.n_cells
    grid.cell_data["index"] = np.arange(grid.n_cells, dtype=np.int16)
    grid.field_data["note"] = ["a", "b c"]
    return grid


def saved(writer, grid, path, settings):
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    for name, value in settings.items():
        getattr(writer, "Set" + name)(value)
    writer.Write()
    return path


def assert_same(path, grid):
    mesh, sizes = read_mesh(path), grid.cell_data["cell size"]
    assert mesh.cell_measures == pytest.approx(sizes[sizes > 0])
    assert mesh.fields["cell size"] == pytest.approx(mesh.cell_measures)
    assert set(mesh.fields) == {"cell size", "centre", "index"}
    assert mesh.fields["centre"][0, :2] == pytest.approx(mesh.cell_centroids[0, :2])


KINDS = ["UnstructuredGrid", "PolyData", "RectilinearGrid", "StructuredGrid", "ImageData"]
LAYOUTS = [
    {"DataMode": 0},
    *(
        {"DataMode": mode, "EncodeAppendedData": encode, "CompressorType": compressor}
        | {"HeaderType": (32, 64)[(mode + compressor) % 2], "ByteOrder": encode, "BlockSize": 64}
        for mode, encode in ((1, 1), (2, 1), (2, 0))
        for compressor in range(4)
    ),
]


@pytest.mark.parametrize("kind", KINDS)
def test_xml(kind, tmp_path):
    grid = data_set(kind)
    for settings in LAYOUTS:
        writer = getattr(vtkIOXML, f"vtkXML{kind}Writer")()
        assert_same(saved(writer, grid, tmp_path / "m.xml", settings), grid)
        survives_damage(tmp_path, {"m.vtu": (tmp_path / "m.xml").read_bytes()}, 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("file_type", [1, 2])
def test_legacy(kind, version, file_type, tmp_path):
    grid, settings = data_set(kind), {"FileVersion": version, "FileType": file_type}
    grid.GetCellData().GetArray("centre").GetRange(-1)  # adds METADATA
    grid.GetCellData().GetArray("centre").SetComponentName(1, "north")
    path = saved(vtkIOLegacy.vtkDataSetWriter(), grid, tmp_path / "m.vtk", settings)
    assert_same(path, grid)
    survives_damage(tmp_path, {"m.vtk": path.read_bytes()}, 8)


def test_parallel_pieces_with_ghost_cells(tmp_path):
    whole = pv.ImageData(dimensions=(5, 3, 1)).cast_to_unstructured_grid()
    column = whole.cell_centers().points[:, 0]
    whole.cell_data["column"] = column
    for number, (kept, ghost) in enumerate([(column < 3, 2.5), (column > 1, 1.5)]):
        piece = whole.extract_cells(kept)
        piece.cell_data["vtkGhostType"] = (piece.cell_data["column"] == ghost).astype(np.uint8)
        piece.save(tmp_path / f"m_{number}.vtu")
    writer = vtkIOParallelXML.vtkXMLPUnstructuredGridWriter()
    path = saved(writer, whole, tmp_path / "index.pvtu", {})
    pieces = '<Piece Source="m_0.vtu"/><Piece Source="m_1.vtu"/>'
    path.write_text(path.read_text().replace('<Piece Source="index_0.vtu"/>', pieces))
    mesh = read_mesh(path)
    assert figures(mesh) == (8, 8, 12)
    assert mesh.fields["column"] == pytest.approx(mesh.cell_centroids[:, 0])


def test_blocks_can_be_read_together(tmp_path):
    blocks = [pv.ImageData(dimensions=(3, 3, 1), origin=(x, 0, 0)) for x in (0, 2)]
    pv.MultiBlock(blocks).save(tmp_path / "m.vtm")
    assert figures(read_mesh(tmp_path / "m.vtm", part="all blocks")) == (8, 8, 12)


def test_strips_and_curved_cells(tmp_path):
    points = [[0.0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0], [2, 0, 0], [1.5, -0.1, 0]]
    points += [[1.6, 0.6, 0], [1, 0.5, 0]]
    pv.UnstructuredGrid([4, 0, 1, 2, 3, 6, 2, 4, 3, 5, 6, 7], [6, 22], points).save(
        tmp_path / "m.vtu"
    )
    mesh = read_mesh(tmp_path / "m.vtu")
    assert figures(mesh) == (3, 1.5, 4 + 2**0.5)
    assert "corners of 1 curved element" in mesh.repairs[0]
