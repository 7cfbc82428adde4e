"""The labels, font and legend of [view.figure]."""

from dataclasses import replace

import pytest
from pypdf import PdfReader

import solver
from mvvm_gui.commands.main import main
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.figure import field_figure
from solver import InputError
from solver.facade.cases import Figure, View, write_case
from solver.facade.results import Subject
from tests.scene.overprints import text_faults, written

CASE = r"""
exact_pressure = "x*x*y"
order = 0
mesh = {generate = "grid", cells = 4}
study = {cells = [4, 16], orders = [0]}

[view.figure]
width = 101.6
height = 76.2
font = "serif"
math = true
legend = false
x_label = "Easting"
y_label = "Northing"
colour_label = 'Head $\psi$'
convergence = {y_label = 'Misfit $\eta$'}
"""


@pytest.fixture(scope="module")
def page_with():
    problem = solver.Problem(boundaries=[solver.Boundary(name="$a^$", pressure="x")])
    solution = solver.solve(solver.generate_mesh("grid", 4), problem, 0)
    picture = PictureBuilder().build(Subject(solution.mesh, solution.model, solution), View())
    return lambda **keys: field_figure([picture], View(figure=Figure(dpi=72, **keys)))


def texts(page):
    return [text for text, _ in written(page)]


@pytest.mark.parametrize(
    ("command", "shown", "absent"),
    [
        ("figure {0} --out {1}", ["Easting", "Northing", "Head", "ψ"], ["Misfit", "Pressure", "$"]),
        ("study {0} --plot {1}", ["Mesh size h", "Misfit", "η"], ["Easting", "rate", "$"]),
    ],
)
def test_fields_and_plots_take_their_own_labels(tmp_path, command, shown, absent):
    case, out = tmp_path / "case.toml", tmp_path / "a.pdf"
    case.write_text(CASE)
    assert main([word.format(case, out) for word in command.split()]) == 0
    sheet = PdfReader(out).pages[0]
    text = sheet.extract_text()
    assert [word for word in shown + absent if word in text] == shown
    assert [sheet.mediabox.width, sheet.mediabox.height] == pytest.approx([288, 216])
    assert any("STIX" in font["/BaseFont"] for font in sheet["/Resources"]["/Font"].values())


def test_the_keys_are_saved(tmp_path):
    (tmp_path / "old.toml").write_text(CASE)
    case = solver.read_case(tmp_path / "old.toml")
    write_case(case, tmp_path / "new.toml")
    assert solver.read_case(tmp_path / "new.toml").view == case.view


def test_text_is_plain_unless_math_is_on_and_names_always_are(page_with):
    assert r"$\nonsense^$" in texts(page_with(x_label=r"$\nonsense^$"))
    assert {"$a^$ (pressure)", "In $ a day"} <= set(
        texts(page_with(math=True, title=r"In \$ a day"))
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"x_label": r"$\nonsense$"}, r"x_label: its mathematics cannot be read: .*\\nonsense"),
        ({"title": "$x^$"}, "title: its mathematics cannot be read"),
        ({"title": r"$\input{a}$"}, "title: its mathematics cannot be read"),
        ({"title": "$" + "{" * 500 + "x" + "}" * 500 + "$"}, "title: its mathematics cannot"),
        ({"colour_label": "$p"}, r"colour_label: a \$ is not closed"),
        ({"y_label": "$" + "x" * 150 + "$"}, "y_label: its formula is too long"),
        ({"font": "Serf"}, "font: 'Serf' is not installed; did you mean 'serif'"),
        ({"height": 20, "font_size": 20}, "height: is too low"),
        ({"width": 20}, "width: is too narrow"),
    ],
)
def test_what_cannot_be_drawn_is_refused_by_name(page_with, keys, message):
    with pytest.raises(InputError, match=f"^view.figure.{message}"):
        page_with(math=True, **keys)


def test_a_long_word_is_broken(page_with):
    assert text_faults(page_with(width=90, title="w" * 90, x_label="m" * 60)) == []


def test_the_legend_goes_with_the_colour_bar_unless_it_is_set(page_with):
    bare = Figure(colour_bar=False)
    assert not bare.has_legend(is_field=True) and bare.has_legend(is_field=False)
    assert replace(bare, legend=True).has_legend(is_field=True)
    keys = {"$a^$ (pressure)", "Speed"}
    for legend in (True, False):
        text = " ".join(texts(page_with(legend=legend)))
        assert [key in text for key in keys] == [legend, legend]
