from dataclasses import replace

import numpy as np
import pytest

import solver
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.decimation import HEAVY
from mvvm_gui.scene.scale import ColourScale, linear_ticks, log_ticks
from solver import Problem, Well
from solver.analysis import quantities
from solver.analysis.quantities import Numbers, Quantity, Subject, available_quantities
from solver.arrays import lengths
from solver.case.view import Streamlines, View
from solver.mesh.geometry import area_vectors
from tests.problems import PAPER, awkward_polygons, ends, generated


def subject(mesh, problem, order=1):
    solution = solver.solve(mesh, problem, order)
    return Subject(mesh, solution.model, solution)


def drawn(picture, layer="surface"):
    """A layer's first primitive: its corners in mesh coordinates, and the values there."""
    primitive = picture.layers[layer].primitives[0]
    values = primitive.scale and primitive.scale.low + primitive.shades.astype(float) * (
        primitive.scale.high - primitive.scale.low
    )
    return picture.placement.to_world(primitive.points)[
        primitive.simplices
    ], None if values is None else values[primitive.simplices]


def lines(picture, layer):
    """The corners of all a layer's primitives, in mesh coordinates."""
    primitives = picture.layers[layer].primitives
    return np.concatenate([picture.placement.to_world(p.points)[p.simplices] for p in primitives])


def area(corners):
    return lengths(area_vectors(np.pad(corners, ((0, 0), (0, 0), (0, 3 - corners.shape[2]))))).sum()


def test_non_convex_cells_are_covered_once_and_only_true_edges_show():
    mesh = awkward_polygons()
    picture = PictureBuilder().build(subject(mesh, Problem(exact_pressure="x^3 - y^2"), 2), View())
    corners, values = drawn(picture)
    assert area(corners) == pytest.approx(1)
    assert values == pytest.approx(corners[..., 0] ** 3 - corners[..., 1] ** 2, abs=1e-6)
    assert len(corners) > 50 * mesh.cell_count  # the field bends inside each cell
    edges = lines(picture, "edges")
    assert lengths(edges[:, 1] - edges[:, 0]).sum() == pytest.approx(mesh.face_measures.sum())


@pytest.mark.parametrize("kind", ["voronoi", "grid", "nonconvex"])
@pytest.mark.parametrize(
    ("cut", "expected"), [("none", 6), ("clip", 4), ("slice", 1), ("slices", 3)]
)
def test_cuts_show_the_field_inside(kind, cut, expected):
    shown = subject(generated(kind, 64, 3), Problem(exact_pressure="x*y + z^2"))
    corners, values = drawn(PictureBuilder().build(shown, View(cut=cut)))
    x, y, z = np.moveaxis(corners, -1, 0)
    assert area(corners) == pytest.approx(expected)
    assert values == pytest.approx(x * y + z**2, abs=1e-6)


def test_a_cut_away_keeps_whole_cells():
    shown = subject(generated("grid", 27, 3), Problem(exact_pressure="x"))
    corners = drawn(PictureBuilder().build(shown, View(cut="cells", cut_position=0.4)))[0]
    assert corners[..., 1].min() == pytest.approx(2 / 3) and area(corners) == pytest.approx(
        2 + 4 / 3
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_contours_lie_at_their_levels(dim):
    shown = subject(generated("voronoi", 30, dim), Problem(exact_pressure="x"))
    corners = lines(PictureBuilder().build(shown, View(contours=3)), "contours")
    assert np.unique(corners[..., 0].round(6)).tolist() == [0.25, 0.5, 0.75]


def test_a_flow_net_makes_squares():
    shown = subject(
        solver.generate_mesh("voronoi", 30, box=((0, 0), (2, 1))), Problem(7, boundaries=ends())
    )
    corners = drawn(PictureBuilder().build(shown, View(contours=9, flow_net=True)), "flow net")[0]
    assert np.unique(corners[..., 1].round(5)) == pytest.approx([0.2, 0.4, 0.6, 0.8])


def test_arrows_are_even_and_follow_the_flow():
    problem = Problem(exact_pressure="-x - 2*y")
    picture = PictureBuilder().build(
        subject(generated("voronoi", 4096), problem, 0), View(arrow_count=100)
    )
    outlines = picture.layers["arrows"].primitives[0].points.reshape(-1, 7, 3)
    along = outlines[:, 3] - outlines[:, [0, 6]].mean(axis=1)
    assert 85 <= len(outlines) <= 110
    assert along[:, 1] == pytest.approx(2 * along[:, 0]) and (along[:, 0] > 0).all()


def test_map_coordinates_are_centred_before_single_precision():
    mesh = solver.generate_mesh("grid", 4, box=((5e5, 5e6), (5e5 + 0.02, 5e6 + 1e-2)))
    primitive = (
        PictureBuilder().build(Subject(mesh), View(exaggeration=2)).layers["surface"].primitives[0]
    )
    assert np.ptp(primitive.points.astype(np.float32), axis=0) == pytest.approx([1, 1, 0], abs=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_every_colour_and_overlay_can_be_drawn(dim):
    problem = Problem(
        exact_pressure="x*y", wells=[Well(at=(0.4,) * dim, rate=-1)], fields={"a": np.arange(12.0)}
    )
    shown, builder = subject(generated("voronoi", 12, dim), problem, 0), PictureBuilder()
    busy = View(contours=2, face_fluxes=True, streamlines=Streamlines("wells", 4, colour="time"))
    for number, colour in enumerate(available_quantities(shown)):
        velocity = ("projection", "rt", "conservative")[number % 3]
        view = replace(
            busy, colour=colour, velocity=velocity, log=number % 2 == 0, lift=number % 4 == 0
        )
        for layer in builder.build(shown, view).layers.values():
            for primitive in layer.primitives:
                assert np.isfinite(primitive.points).all() and (
                    primitive.shades is None or np.isfinite(primitive.shades).all()
                )


def test_a_new_quantity_takes_one_declaration(monkeypatch):
    def gradient_sampler(subject, _):
        gradient = subject.solved.pressure_field.gradient()
        return lambda cells, points: lengths(gradient.at(cells, points))

    with pytest.raises(solver.InputError, match="view.colour: unknown value 'slope'"):
        View(colour="slope")
    declared = [*quantities.QUANTITIES, Quantity("slope", "Slope", Numbers(gradient_sampler))]
    monkeypatch.setattr("solver.analysis.quantities.QUANTITIES", declared)
    monkeypatch.setattr("solver.case.view.QUANTITIES", declared)
    shown = subject(generated("voronoi", 12), Problem(exact_pressure="x^2"))
    picture = PictureBuilder().build(shown, View(colour="slope"))
    corners, values = drawn(picture)
    assert values == pytest.approx(2 * corners[..., 0], abs=1e-6)
    assert picture.scales[0].title == "Slope"
    assert "slope" in available_quantities(shown)
    assert "slope" not in available_quantities(Subject(shown.mesh))


def test_a_change_rebuilds_only_what_it_touches():
    shown, builder = subject(generated("voronoi", 64), PAPER), PictureBuilder()

    def rebuilt(**change):
        before, after = builder.build(shown, View()), builder.build(shown, View(**change))
        old, new = (own.layers["surface"].primitives[0].points for own in (before, after))
        assert new is old or change.get("log") and np.array_equal(new[: len(old)], old)  # + bands
        return {
            name for name, layer in after.layers.items() if layer is not before.layers.get(name)
        }

    assert rebuilt(colour="speed") == rebuilt(log=True) == {"surface", "edges"}  # which contrast
    assert rebuilt(arrow_count=50) == {"arrows"}
    assert rebuilt(edges=False) == set()


def test_a_heavy_picture_has_a_low_detail_copy():
    picture = PictureBuilder().build(Subject(solver.generate_mesh("grid", 90_000)), View())
    light = picture.low_detail.primitives[0]
    assert len(light.simplices) < HEAVY / 3 < len(picture.surface.simplices)
    assert area(light.points[light.simplices]) == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(
    ("ticks", "labels"),
    [
        (linear_ticks(0, 0.0625), ["0", "0.02", "0.04", "0.06"]),
        (linear_ticks(-1, 1, 4), ["−1.0", "−0.5", "0", "0.5", "1.0"]),
        (linear_ticks(0, 4e-15, 2), ["0", "2×10⁻¹⁵", "4×10⁻¹⁵"]),
        (linear_ticks(5e6, 5e6 + 0.02, 2), ["5000000.00", "5000000.01", "5000000.02"]),
        (log_ticks(1e-9, 2e-7), ["10⁻⁹", "10⁻⁸", "10⁻⁷"]),
        (log_ticks(0.8, 11), ["1", "2", "5", "10"]),
    ],
)
def test_ticks_are_round(ticks, labels):
    assert [text for _, text in ticks] == labels


def test_rounding_noise_is_not_shown_as_a_pattern():
    scale = ColourScale.spanning("", np.array([2, 2 + 1e-14]), False, "viridis")
    assert scale.shades(np.array([2, 2 + 1e-14])) == pytest.approx(0.5)
