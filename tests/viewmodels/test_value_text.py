import pytest

from mvvm_gui.viewmodels.value_text import format_value, read_count, read_list, read_value
from solver import InputError
from solver.problem.parser import parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("", None),
        ("2", 2),
        ("1e-07", 1e-7),
        ("max(x, 1) + y", "max(x, 1) + y"),
        ("[2, min(x, y)]", (2, "min(x, y)")),
        ("[[1, 0.5], [0.5, 2]]", ((1, 0.5), (0.5, 2))),
    ],
)
def test_a_value_is_shown_as_it_was_typed(text, value):
    assert read_value(text, "K") == value
    assert format_value(value) == text


def test_a_fortran_exponent_is_a_number():
    assert read_value(" 1.5D3 ", "K") == 1500


@pytest.mark.parametrize("text", ["1, 2", "1 2", "[1, 2]"])
def test_a_list_needs_no_brackets(text):
    assert read_list(text, "at") == (1, 2)


def test_a_bare_list_keeps_its_inner_brackets():
    box = ((0.0, 0.0), (4.0, 3.5))
    assert format_value(box, bare=True) == "[0, 0], [4, 3.5]"
    assert read_list("[0, 0], [4, 3.5]", "box") == box


@pytest.mark.parametrize("text", ["20000", "20,000", "20 000", "20_000"])
def test_a_count_may_group_its_thousands(text):
    assert read_count(text, "cells") == 20_000


@pytest.mark.parametrize(
    ("text", "cause"), [("[1, 2", "expected ']'"), ("[[[[[1]]]]]", "too deep")]
)
def test_a_broken_list_is_refused_under_its_key(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_value(text, "K")
    assert refusal.value.key == "K"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[1 0.5; 0.5 2]", ((1, 0.5), (0.5, 2))),
        ("[1, -0.5; -0.5, 2;]", ((1, -0.5), (-0.5, 2))),
        ("[1 -.5 ; -.5 2]", ((1, -0.5), (-0.5, 2))),
        ("[1; 2]", (1, 2)),
        (
            "[1 + x.^2 -x.*y; -x.*y max(x, y - 1)]",
            (("1 + x.^2", "-x.*y"), ("-x.*y", "max(x, y - 1)")),
        ),
        ("[2 .* x 1 - y]", ("2 .* x", "1 - y")),
        ("[x -1, x > 0 and y > 0]", ("x -1", "x > 0 and y > 0")),
        ("[where(x > 0 or y > 0, 1 -x, 2)]", ("where(x > 0 or y > 0, 1 -x, 2)",)),
        ("[0:2]", (0, 1, 2)),
        ("1e-3*[1 0; 0 x+1]", ((1e-3, 0), (0, "0.001*(x+1)"))),
        ("3 * diag([1 0.1])", (3, 0.3)),
    ],
)
def test_a_matrix_may_be_written_as_in_matlab(text, value):
    assert read_value(text, "K") == value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0:2", (0, 1, 2)),
        ("0 : 2, 5", (0, 1, 2, 5)),
        ("0:0.1:0.3", (0, 0.1, 0.2, 0.3)),
        ("4:-2:0", (4, 2, 0)),
        ("0 0; 4 3", ((0, 0), (4, 3))),
        ("[0 0] [4 3]", ((0, 0), (4, 3))),
    ],
)
def test_a_list_takes_ranges_and_rows(text, value):
    assert read_list(text, "orders") == value


@pytest.mark.parametrize("text", ["2:0", "0:0:1", "0:1e99", "0:1e999"])
def test_an_empty_or_endless_range_is_refused(text):
    with pytest.raises(InputError, match="the range must hold"):
        read_list(text, "orders")


def test_matlabs_operators_mean_the_plain_ones():
    assert parse("2.^x .* y.^2 ./ 3 + (x ~= 1)", "f") is parse("2^x * y^2 / 3 + (x != 1)", "f")
