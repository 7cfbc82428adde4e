from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image
from pypdf import PdfReader

import solver
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.camera import PRESETS
from mvvm_gui.scene.figure import field_figure
from mvvm_gui.scene.item_colours import outlet_colours
from mvvm_gui.scene.page import save_page
from solver import Boundary, InputError, Problem, Well
from solver.analysis.quantities import Subject
from solver.case.view import Camera, Figure, View
from tests.problems import generated

AWKWARD = "_$a<b$ 5% =x"
BARE = Figure(width=50.8, dpi=100, axes=False, colour_bar=False)


def page(view, dim=2):
    problem = Problem(boundaries=[Boundary(name=AWKWARD, pressure="x")])
    solution = solver.solve(generated("voronoi", 30, dim), problem, 1)
    return field_figure(
        [PictureBuilder().build(Subject(solution.mesh, solution.model, solution), view)], view
    )


@pytest.mark.parametrize("ending", ["png", "tif"])
@pytest.mark.parametrize(("width", "dpi", "pixels"), [(90, 300, 1063), (177.8, 150, 1050)])
def test_images_have_their_size_and_resolution(tmp_path, ending, width, dpi, pixels):
    save_page(page(View(figure=Figure(width, dpi))), tmp_path / f"a.{ending}")
    with Image.open(tmp_path / f"a.{ending}") as image:
        assert image.width == pixels and [float(x) for x in image.info["dpi"]] == pytest.approx(
            [dpi] * 2, abs=0.1
        )


@pytest.mark.parametrize("dim", [2, 3])
def test_text_and_lines_scale_with_the_resolution(tmp_path, dim):
    images = []
    for dpi in (150, 600):  # in 3D the second takes several tiles
        save_page(page(View(figure=Figure(110, dpi)), dim), tmp_path / "a.png")
        with Image.open(tmp_path / "a.png") as image:
            images.append(
                np.asarray(image.convert("L").resize((60, 60), Image.Resampling.BOX), float)
            )
    assert np.abs(images[0] - images[1]).mean() < 2.5


@pytest.mark.parametrize(
    ("camera", "middle"), [(None, 0.5), (Camera(focus=(0.25, 0, 0), size=(0.2, 0.2)), 0.75)]
)
def test_the_figure_shows_what_the_camera_sees(tmp_path, camera, middle):
    view = View(arrows=False, edges=False, camera=camera, figure=replace(BARE, transparent=True))
    save_page(page(view), tmp_path / "a.png", transparent=True)
    pixels = np.asarray(Image.open(tmp_path / "a.png"))
    assert pixels[0, 0, 3] == 0
    centre = pixels[len(pixels) // 2, pixels.shape[1] // 2]
    assert centre.tolist() == pytest.approx(255 * np.array(colormaps["viridis"](middle)), abs=5)


@pytest.mark.parametrize(
    ("dim", "view", "images"),
    [(2, View(), 0), (3, View(cut="slice", camera=PRESETS["Front"]), 0), (3, View(), 1)],
)
def test_vectors_have_paths_and_real_text(tmp_path, dim, view, images):
    figure = page(replace(view, figure=Figure(width=127, dpi=72, title=AWKWARD)), dim)
    save_page(figure, tmp_path / "a.svg")
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    texts = [node.text for node in root.findall(".//{*}text")]
    assert {AWKWARD, f"{AWKWARD} (pressure)", "Pressure", "0.4"} <= set(texts)
    assert len(root.findall(".//{*}image")) == images and len(root.findall(".//{*}path")) > 100
    assert root.get("width") == "360pt"
    save_page(figure, tmp_path / "a.pdf")
    sheet = PdfReader(tmp_path / "a.pdf").pages[0]
    assert AWKWARD in sheet.extract_text() and len(sheet.images) == images
    assert float(sheet.mediabox.width) == pytest.approx(360)


@pytest.mark.parametrize(("width", "font"), [(60, 7), (90, 12), (190, 9)])
def test_nothing_is_clipped_and_the_colour_bar_keeps_clear(width, font):
    figure = page(
        View(figure=Figure(width, 100, font, title="A rather long title, as a caption may be"))
    )
    figure.draw_without_rendering()
    drawing, bar = (axes.get_tightbbox() for axes in figure.axes)
    whole = figure.get_tightbbox().transformed(figure.dpi_scale_trans)
    assert (
        figure.axes[0].bbox.x1 < bar.x0
        and drawing.y0 >= figure.legends[0].get_window_extent().y1 - 1
    )
    assert (whole.min >= -1).all() and (whole.max <= figure.bbox.max + 1).all()


def test_a_failed_export_leaves_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "a.pdf").write_text("old")
    figure = page(View(figure=BARE))

    def fill_the_disk(path, **_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(figure, "savefig", fill_the_disk)
    with pytest.raises(InputError, match="a.pdf: it cannot be written: no space"):
        save_page(figure, tmp_path / "a.pdf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_impossible_size_is_refused():
    with pytest.raises(InputError, match="more than an image can hold"):
        page(View(figure=Figure(width=2000, dpi=4800)))


@pytest.mark.slow
def test_the_head_of_a_well_keeps_its_colour_in_a_fine_image(tmp_path):
    problem = Problem(wells=[Well(name="P1", at=(0.4, 0.6, 0.5), rate=-1)])
    solution = solver.solve(generated("grid", 8, 3), problem, 0)
    view = View(cut="none", colour_map="gray", arrows=False, figure=replace(BARE, dpi=900))
    picture = PictureBuilder().build(Subject(solution.mesh, solution.model, solution), view)
    save_page(field_figure([picture], view), tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        upper_half = np.array(image.convert("RGB"), int)[: image.height // 2]  # above the legend
    colour = list(bytes.fromhex(outlet_colours(solution.model)["P1"][1:]))
    widest = (np.abs(upper_half - colour).max(axis=2) < 8).sum(axis=1).max()
    assert widest > 0.008 * upper_half.shape[1]  # the stem is a quarter as wide
