import numpy as np
import pytest

import solver
from solver import InputError, Problem
from solver.problem import formula
from solver.problem.derivative import derivative
from solver.problem.parser import parse
from tests.problems import generated


def value(node, x=0.3, y=0.7):
    node = parse(node, "f") if isinstance(node, str) else node
    return float(formula.evaluate([node], {"x": np.float64(x), "y": np.float64(y)}.get)[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("-x^2", -0.09),
        ("2^3^2", 512),
        ("2**-1*4", 2),
        ("2^-x^2", 2**-0.09),
        ("8/4/2 - 1 - 1", -1),
        ("1.5D-1 + .5e1 + 2.", 7.15),
        ("SIN(PI/2)", 1),
        ("0 < x < y < 1", 1),
        ("0 < y < x", 0),
        ("not x > 1 and y > 1 or x == 0.3", 1),
        ("not x < 1 and y < 1", 0),
        ("(x < 1) + (y < 1)", 2),
        ("where(x > 1, log(-x), 2)", 2),
        ("x > 1 and sqrt(x - 1) > 0", 0),
        ("min(3, x, y) + max(x, y)", 1),
        ("mod(-1, 3) + floor(2.7) + log10(100)", 6),
        ("atan2(y, -y)", 0.75 * np.pi),
        ("\u22121 + (-x)^3", -1.027),
        ("+".join(["x"] * 3000), 900),
    ],
    ids=lambda entry: str(entry)[:30],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{name}(0.4*x*y + {1 + (name == 'acosh')}*x + {name == 'acosh':d})"
            for name, (n, _) in formula.FUNCTIONS.items()
            if n == 1
        ),
        "x^y + y^x + x^2.5 + x^7",
        "x/(y + x^2)",
        "atan2(x*y, x - y)",
        "min(x^2, y) + max(x*y, 0) + mod(5*x, y)",
        "where(x < y, x^3, y)",
    ],
)
def test_derivatives(text):
    slope = (value(text, x=0.3 + 1e-6) - value(text, x=0.3 - 1e-6)) / 2e-6
    assert value(derivative(parse(text, "f"), "x")) == pytest.approx(slope, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "not allowed"),
        ("x.real", "not allowed"),
        ("[x for x in y]", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("exec(1)", "unknown function 'exec'"),
        ("sinn(x)", "did you mean 'sin"),
        ("9^9^9^9", "not finite"),
        ("1/0", "not finite"),
        ("1e999", "not finite"),
        ("(" * 5000 + "1" + ")" * 5000, "nested"),
        ("-" * 5000 + "x", "nested"),
        ("x+" * 20_000 + "x", "longer than"),
        ("2x", "expected an operator"),
        ("1,5", "expected an operator"),
        ("sin(x", "expected '\\)'"),
        ("", "expected a number"),
        ("where(x, 1)", "takes 3 arguments"),
        ("q + 1", "unknown name 'q'"),
        ("z", "two-dimensional"),
        ("log(x - 0.5)", r"not finite at \(0\.[0-4]"),
        ("where(sqrt(x - 0.5) > 0, 1, 2)", "not finite at"),
        (float("nan"), "must be finite"),
    ],
    ids=lambda entry: str(entry)[:30],
)
def test_bad_expressions_name_the_key_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^source: .*{cause}"):
        solver.solve(generated("grid", 16), Problem(source=text), 0)
