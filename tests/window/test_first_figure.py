"""From a fresh start to a PDF of a user's own mesh, with nothing set up by hand."""

import json

import numpy as np
import pytest
from pypdf import PdfReader

import solver
from mvvm_gui.viewmodels.notices import Severity
from mvvm_gui.views.export_dialog import ExportDialog

SITE = [[5e5, 4e6], [5.03e5, 4e6], [5.02e5, 4.002e6], [5e5, 4.001e6], [5e5, 4e6]]


def check_first_figure(user, path):
    """Returns the text of the PDF."""
    user.name_file(path)
    user.press("open")
    if path.suffix == ".geojson":  # it could be a layer of zones too
        user.click(user.gis_dialog().add)
        user.wait()
    session, picture = user.session, user.view.picture
    assert session.is_current and session.document.title == path.name
    assert user.window.display.scene.subject.solution is session.solution
    assert all(notice.severity is Severity.INFORMATION for notice in user.window.notices.current())
    [scale] = picture.scales
    assert (scale.low, scale.high) == pytest.approx((0, 1), abs=0.1) and picture.arrow_scale
    for layer in picture.layers.values():
        assert all(np.isfinite(primitive.points).all() for primitive in layer.primitives)
    colours = user.screen().reshape(-1, 3)
    for share in (0.1, 0.5, 0.9):  # of the colour bar, allowing for the shading of a solid
        wanted = np.array(scale.colour_map(share, bytes=True)[:3])
        assert (np.abs(colours - wanted).max(axis=1) < 30).sum() > 200, share

    user.clicks = 0
    user.press("figure", wait=False)
    user.save_as_suggested()
    user.click(user.window.findChild(ExportDialog).save)
    user.wait()
    assert user.clicks == 3
    [pdf] = user.folder.glob("*.pdf")
    [page] = PdfReader(pdf).pages
    text = page.extract_text()
    assert "Pressure" in text and "Speed" in text
    return text


@pytest.mark.parametrize("name", ["gmsh/annulus.msh", "vtk/derived_vmesh_1_legacy51.vtk"])
@pytest.mark.slow
def test_a_public_mesh(shared, user, name):
    check_first_figure(user, shared / "meshes" / name)


def test_a_mesh_in_map_coordinates(user):
    path = user.folder / "site.vtu"
    solver.write_mesh(solver.generate_mesh("voronoi", 40, box=(SITE[0], SITE[2])), path)
    assert "4001000" in check_first_figure(user, path)


def test_an_outline(user):
    path = user.folder / "site.geojson"
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [SITE]}))
    assert "4001000" in check_first_figure(user, path)
