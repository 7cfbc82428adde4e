"""Small simulations, written as text."""

import numpy as np

import solver
from solver.facade.cases import import_model


def block(name, *lines):
    return "\n".join([f"BEGIN {name}", *map(str, lines), f"END {name.split()[0]}", ""])


def array(name, values):
    if np.ndim(values) == 0:
        return f"{name}\n  CONSTANT {values}"
    return f"{name}\n  INTERNAL\n" + " ".join(map(str, np.ravel(values)))


def data(*options, **arrays):
    return block("OPTIONS", *options) + block("GRIDDATA", *map(array, arrays, arrays.values()))


def dis(shape=(1, 1, 10), *options, delr=10, delc=5, top=0, botm=-4, **more):
    sizes = (f"{name} {size}" for name, size in zip(("NLAY", "NROW", "NCOL"), shape, strict=True))
    arrays = data(*options, delr=delr, delc=delc, top=top, botm=botm, **more)
    return arrays + block("DIMENSIONS", *sizes)


def listed(periods, *options, sizes=()):
    """`periods` has each period's lines by its number; a list is for the first alone."""
    periods = periods if isinstance(periods, dict) else {1: periods}
    text = block("OPTIONS", *options) + block("DIMENSIONS", "MAXBOUND 999", *sizes)
    return text + "".join(block(f"PERIOD {number}", *lines) for number, lines in periods.items())


def arrayed(periods, *options):
    text = block("OPTIONS", "READASARRAYS", *options)
    return text + "".join(block(f"PERIOD {number}", *lines) for number, lines in periods.items())


def tdis(*periods):
    return block("DIMENSIONS", f"NPER {len(periods)}") + block("PERIODDATA", *periods)


ENDS = listed(["1 1 1 8", "1 1 10 0"])


def write(folder, files=None, **packages):
    """By default a strip of ten cells, each 10 by 5, with a transmissivity of 12.

    A keyword is a package's kind, with any ending after "_". `files` are any others.
    """
    packages = {"dis": dis(), "npf": data(icelltype=0, k=3), "ic": data(strt=0)} | packages
    packages = {name: text for name, text in packages.items() if text is not None}
    timing = packages.pop("tdis", tdis("1 1 1"))
    entries = (f"{name.split('_')[0]}6 m.{name} {name}" for name in packages)
    texts = {f"m.{name}": text for name, text in packages.items()} | {
        "mfsim.nam": block("TIMING", "TDIS6 m.tdis") + block("MODELS", "GWF6 m.nam strip"),
        "m.nam": block("PACKAGES", *entries),
        "m.tdis": timing,
    }
    for name, content in (texts | (files or {})).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "mfsim.nam"


def binary(values, dtype="<f8", layer=1, time=1.0):
    """A record of an array or of heads."""
    values = np.asarray(values, dtype)
    parts = (
        np.array([1, 1], "<i4"),
        np.array([time, time]),
        np.array([values.size, 1, layer], "<i4"),
    )
    step, times, shape = (part.tobytes() for part in parts)
    return step + times + b"HEAD".rjust(16) + shape + values.tobytes()


def case_of(model, folder=None):
    """By way of the case's file, as a user would have it."""
    path = (folder or model.parent) / "case.toml"
    import_model(model).write(path)
    return solver.read_case(path)


def solved(folder, files=None, **packages):
    return case_of(write(folder, files, **packages)).solve()


def simulated(folder, files=None, **packages):
    """The solutions by their times."""
    case = case_of(write(folder, files, **packages))
    *_, run = solver.facade.cases.mesh_case(case).simulate()
    return {solution.time: solution for solution in run}
