"""The errors that the library raises on purpose."""

import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from solver.case_keys import TOP_KEYS

# The steps from the top of a case file to a field, such as ("well", 0, "rate").
FieldPath = tuple[str | int, ...]

_TOP_OF_A_CASE = {*TOP_KEYS, "mesh", "fields", "aquifer", "time", "study", "view"}


class FieldKey(str):
    """A field's name as messages spell it, such as `well[1] 'P1'.rate`, with its path."""

    path: FieldPath

    def __new__(cls, text: str, path: FieldPath = ()) -> "FieldKey":
        key = super().__new__(cls, text)
        key.path = path
        return key

    def __truediv__(self, step: str | int) -> "FieldKey":
        """One of its keys, or an entry of its list. Paths count from 0, and messages from 1."""
        if isinstance(step, int):
            return FieldKey(f"{self}[{step + 1}]", (*self.path, step))
        return FieldKey(f"{self}.{step}" if self else step, (*self.path, step))


def field_key(*steps: str | int) -> FieldKey:
    key = FieldKey("")
    for step in steps:
        key = key / step
    return key


def path_of(key: str) -> FieldPath:
    """A fixed key may be written as plain text, such as "mesh.cells". Other text has no path."""
    if isinstance(key, FieldKey):
        return key.path
    steps = tuple(key.split("."))
    return steps if steps[0] in _TOP_OF_A_CASE else ()


class InputError(ValueError):
    """Bad input: a file or a value that cannot be used.

    Parameters
    ----------
    key : str
        Names the file or the field.
    cause : str
        Says what is wrong with it.

    Attributes
    ----------
    key, cause : str
    path : tuple of str and int
        The steps to the field from the top of a case file, with lists counted from 0. It is empty
        if no field is at fault.

    Examples
    --------
    >>> import solver
    >>> try:
    ...     solver.Problem(wells=[solver.Well(name="P1", at=(0, 0), rate="x")])
    ... except solver.InputError as error:
    ...     print(error, error.path)
    well[1] 'P1'.rate: must be a constant ('well', 0, 'rate')
    """

    def __init__(self, key: str, cause: str) -> None:
        self.key, self.cause, self.path = str(key), cause, path_of(key)
        super().__init__(self.key, cause)

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


class MeshError(InputError):
    """A mesh that cannot be repaired.

    Only the members of `InputError` are public.

    Attributes
    ----------
    key, cause : str
        The cause names the cell at fault, or its place.

    Examples
    --------
    >>> import solver
    >>> try:
    ...     solver.polygon_mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 7]])
    ... except solver.MeshError as error:
    ...     print("point 7" in error.cause)
    True
    """

    def __init__(
        self, key: str, cause: str, culprit: object = None, surroundings: object = None
    ) -> None:
        super().__init__(key, cause)
        # The outlines of the cells at fault and of those around them: (segments, 2, dim), or None.
        self.culprit = culprit
        self.surroundings = surroundings


class ChoiceNeeded(InputError):
    """A file holds several meshes, so `read_mesh` needs `part` to name one.

    Only the members of `InputError` are public.

    Attributes
    ----------
    key, cause : str
        The file, and a sentence that lists its parts.

    Examples
    --------
    >>> import solver, scipy.io
    >>> nodes = [[0, 0], [1, 0], [1, 1], [0, 1]]
    >>> coarse = {"node": nodes, "elem": [[1, 2, 3, 4]]}
    >>> fine = {"node": nodes, "elem": [[1, 2, 3], [1, 3, 4]]}
    >>> scipy.io.savemat("two.mat", {"coarse": coarse, "fine": fine})
    >>> try:
    ...     mesh = solver.read_mesh("two.mat")
    ... except solver.ChoiceNeeded:
    ...     mesh = solver.read_mesh("two.mat", part="fine.elem")
    >>> mesh.cell_count
    2
    """

    def __init__(self, key: str, cause: str, options: Sequence[str] = ()) -> None:
        super().__init__(key, cause)
        self.options = tuple(options)


class NoDataError(InputError):
    """A raster has no value where one is needed, which its `fill` would mend."""


class Unsupported(InputError):
    """Internal: another program's model has parts that would change the flow, and would be lost."""

    def __init__(self, key: str, cause: str, parts: Sequence[str] = ()) -> None:
        super().__init__(key, cause)
        self.parts = tuple(parts)


class TooLarge(InputError):
    """A solve that would need more memory than this machine has free. It has not been started.

    Only the members of `InputError` are public.

    Attributes
    ----------
    key, cause : str
        The cause says how much is needed, and how much is free.

    Examples
    --------
    >>> import solver
    >>> from pathlib import Path
    >>> _ = Path("huge.toml").write_text("order = 10\\n[mesh]\\ncells = 20_000_000")
    >>> try:
    ...     solver.read_case("huge.toml").solve()
    ... except solver.TooLarge as error:
    ...     print(error.key)
    mesh.cells
    """

    def __init__(self, key: str, cause: str, needed: float = 0.0) -> None:
        super().__init__(key, cause)
        self.needed = needed  # bytes


class SolveError(RuntimeError):
    """A computation failed on input that looked right. Its message says why.

    Attributes
    ----------
    solutions : sequence of Solution
        From `simulate`: the outputs that it had reached.

    Examples
    --------
    >>> import solver, warnings
    >>> problem = solver.Problem(K=1e-100, source=1e300)
    >>> try:
    ...     with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
    ...         solver.solve(solver.generate_mesh("grid", 4), problem)
    ... except solver.SolveError as error:
    ...     print(error)
    the fluxes are not finite: the data overflow
    """

    solutions: Sequence[Any] = ()


class Cancelled(Exception):
    """The work was stopped, as the `cancel` event of `solve` or `watch` was set.

    Attributes
    ----------
    solutions : sequence of Solution
        From `simulate`: the outputs that it had reached.

    Examples
    --------
    >>> import solver, threading
    >>> stop = threading.Event()
    >>> stop.set()
    >>> try:
    ...     solver.solve(solver.generate_mesh("grid", 4), solver.Problem(source=1), cancel=stop)
    ... except solver.Cancelled:
    ...     print("stopped")
    stopped
    """

    solutions: Sequence[Any] = ()


class DoubtfulResult(UserWarning):
    """A warning: the work was done, but its input was perhaps not meant as it was taken.

    Examples
    --------
    This source does not belong to the exact pressure, so the errors mean nothing.

    >>> import solver, warnings
    >>> problem = solver.Problem(exact_pressure="x", source=1)
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), problem)
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", solver.DoubtfulResult)
    ...     errors = solver.error_norms(solution)
    >>> caught[0].category.__name__
    'DoubtfulResult'
    """


def warn_of(doubts: Iterable[str]) -> None:
    """Warn the caller of the function that calls this."""
    for doubt in doubts:
        warnings.warn(doubt, DoubtfulResult, stacklevel=3)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known word, or else lists them."""
    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f"; did you mean '{by_lower[nearest[0]]}'?"
    names = list(by_lower.values())
    return f"; choose from {', '.join(names[:24])}" if names else ""


def point_text(point: Sequence[float] | Iterable[float]) -> str:
    return "(" + ", ".join(f"{float(x):.9g}" for x in point) + ")"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Such as "1 cell" or "1,024 cells"."""
    if number == 1:
        return f"{number:,} {noun}"
    return f"{number:,} {plural or noun + 's'}"
