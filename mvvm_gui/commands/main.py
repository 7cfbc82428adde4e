"""Parse the command line, run a command, and turn its errors into an exit status."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Iterable, Sequence

from mvvm_gui.version import installed_version

_COMMANDS = {
    "info": "describe a mesh",
    "mesh": "write a case's mesh",
    "solve": "solve a case",
    "study": "run a convergence study",
    "figure": "draw the view of a case, which is solved first, or of a result",
    "export": "write the cells, contours or a field of a case or a result, for a GIS",
    "trace": "follow the flow from some points",
    "capture": "find the ground whose water reaches each well within some times",
    "adapt": "refine until the error bound is small",
    "upscale": "find the effective permeability of a case's K",
    "import": "make a case of a MODFLOW 6 model",
    "examples": "copy the example cases to a folder",
}


def _whole_numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(word) for word in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0,1,2") from None


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(word) for word in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 365,1826") from None


def _time(text: str) -> float | str:
    try:
        return text if text == "all" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor all") from None


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split(","))


def _either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}"


def _parser(with_arguments: bool) -> argparse.ArgumentParser:
    """The commands' own arguments need the solver, for which `mvvm --help` should not wait."""
    parser = argparse.ArgumentParser(
        prog="mvvm",
        usage="mvvm [FILE]\n       mvvm COMMAND ...",
        description="Darcy flow on polygonal and polyhedral meshes. With no command, opens the "
        "window, on a case, model or mesh FILE if one is given.",
    )
    parser.add_argument("--version", action="version", version=f"mvvm {installed_version()}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", prog="mvvm")
    by_name = {
        name: commands.add_parser(
            name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False
        )
        for name, text in _COMMANDS.items()
    }
    if with_arguments:
        _add_arguments(by_name)
    return parser


def _add_arguments(commands: dict[str, argparse.ArgumentParser]) -> None:
    from solver.facade.cases import Method
    from solver.facade.results import ObservationPlot, Sides

    def add(names: str, *flags: str, **options: object) -> None:
        for name in names.split():
            commands[name].add_argument(*flags, **options)  # type: ignore[arg-type]

    solving = "solve figure export trace capture adapt upscale"
    add("info", "mesh", metavar="MESH", help="a mesh file, a case or a model")
    add("import", "model", metavar="MODEL", help="an mfsim.nam, its folder, or a model's .nam")
    add("import", "--out", required=True, metavar="CASE.toml", help="its mesh goes beside it")
    add("examples", "folder", metavar="FOLDER")
    add(
        "mesh study solve trace adapt upscale",
        "case",
        metavar="CASE",
        help="a .toml case file, or a model to import",
    )
    add(
        "figure export capture",
        "case",
        metavar="CASE",
        help="a .toml case file, a model to import, or a .vtu, .pvtu or .pvd result",
    )
    add(solving, "--order", type=int, metavar="K", help="instead of the case's")
    add(solving, "--method", help=f"{_either(Method)}, instead of the case's")
    add(solving, "--mesh", metavar="MESH", help="a mesh file, instead of the case's mesh")
    add(f"info {solving}", "--part", help="which of the meshes in the file")
    add(
        f"import mesh study {solving}",
        "--skip-unsupported",
        action="store_true",
        help="go on without the parts of a model that are not supported",
    )
    add("mesh", "--out", required=True, metavar="MESH.vtu")
    add(
        "solve",
        "--out",
        metavar="RESULT.vtu|.pvd|.gpkg|.geojson|.tif",
        help="a .pvd holds every output in time; the last three are for a GIS",
    )
    add("adapt", "--out", metavar="RESULT.vtu")
    add("solve", "--petsc", action="store_true", help="on PETSc, under mpiexec; --out is a .pvtu")
    add("study", "--out", metavar="TABLE.csv|.tex")
    add("trace", "--out", metavar="PATHS.csv|.vtp|.gpkg|.geojson")
    add(
        "figure",
        "--out",
        required=True,
        metavar="FIGURE.png|.svg|.pdf|.tif",
        help="or .gif, .apng or .webp, for an animation of all the outputs in time",
    )
    add(
        "figure",
        "--time",
        type=_time,
        metavar="T|all",
        help="of an output; all gives numbered files",
    )
    add(
        "export",
        "--out",
        required=True,
        metavar="MAP.gpkg|.geojson|.tif",
        help="cells, unless contours are asked for; a .tif is a raster",
    )
    lines = commands["export"].add_mutually_exclusive_group()
    lines.add_argument("--contours", type=int, metavar="N", help="about so many, at round values")
    lines.add_argument("--levels", type=_numbers, metavar="10,12.5", help="of contours")
    add("export", "--field", help="of the raster or the contours, instead of the pressure")
    add("export", "--pixel", type=float, metavar="SIZE", help="the width of a raster's pixels")
    add(
        "export",
        "--time",
        type=_time,
        metavar="T|all",
        help="of an output; the default is the last, or all for a raster",
    )
    add("solve study", "--bound", action="store_true", help="bound the velocity's error")
    add("solve", "--budget", metavar="TABLE.csv|.tex", help="write the budget")
    add("solve", "--observations", metavar="TABLE.csv|.tex", help="write computed and measured")
    add("study", "--orders", type=_whole_numbers, metavar="0,1,2")
    add("study", "--methods", type=_words, metavar="mvvm,mvem")
    sizes = commands["study"].add_mutually_exclusive_group()
    sizes.add_argument("--cells", type=_whole_numbers, metavar="16,64,256")
    sizes.add_argument("--meshes", nargs="+", metavar="MESH")
    sizes.add_argument(
        "--refinements", type=_whole_numbers, metavar="0,1,2", help="of the case's own mesh"
    )
    add("study", "--h", help="mean (the default), or largest for the largest diameter")
    add("study", "--columns", type=_words, metavar="k,h,velocity", help="of the table")
    add("study", "--plot", metavar="FIGURE.png|.svg|.pdf", help="draw the errors")
    add(
        "trace capture",
        "--time",
        type=float,
        metavar="T",
        help="of an output, for a case in time",
    )
    plots = [plot.value for plot in ObservationPlot]
    add("figure", "--plot", choices=plots, help="the observations, instead of the view")
    add("trace", "--from", dest="points", required=True, metavar="POINTS.csv")
    add("trace", "--backward", action="store_true", help="follow the flow to where it came from")
    add("capture", "--times", type=_numbers, required=True, metavar="365,1826", help="of travel")
    add("capture", "--out", metavar="ZONES.gpkg|.geojson")
    add("adapt", "--tolerance", type=float, metavar="T", help="of the relative bound")
    add("adapt", "--max-unknowns", type=int, metavar="N")
    add("upscale", "--sides", help=_either(Sides))
    add(
        "info solve study trace capture adapt upscale",
        "--json",
        action="store_true",
        help="print one JSON object",
    )


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (len(words) == 1 and _is_file_name(words[0])):
        from mvvm_gui.commands.launch import launch

        return launch(words[0] if words else None)
    arguments = _parse(words)
    try:
        return _run(arguments)
    except BrokenPipeError:  # as after `| head`
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _parse(words: list[str]) -> argparse.Namespace:
    """Under mpiexec, only the first rank explains a mistake."""
    parser = _parser(with_arguments=any(word in _COMMANDS for word in words))
    with contextlib.redirect_stderr(io.StringIO()) as complaint:
        try:
            return parser.parse_args(words)
        except SystemExit as stop:
            status = stop.code
    if status:  # --help need not wait for the solver's imports
        from solver.facade.cluster import launched_as

        if launched_as()[0] > 0:
            sys.exit(0)
    sys.stderr.write(complaint.getvalue())
    sys.exit(status)


def _run(arguments: argparse.Namespace) -> int:
    from mvvm_gui.commands.cluster import refuse_once, solve_on_cluster
    from mvvm_gui.commands.handlers import COMMANDS
    from mvvm_gui.commands.terminal import run_reporting
    from solver.facade.cluster import launched_as

    if getattr(arguments, "petsc", False):
        return solve_on_cluster(arguments)
    if (ranks := launched_as()[1]) > 1:
        return refuse_once(
            f"mpiexec: all {ranks} ranks would repeat the work; only `mvvm solve --petsc` shares it"
        )
    return run_reporting(lambda: COMMANDS[arguments.command](arguments))


def _is_file_name(word: str) -> bool:
    if word in _COMMANDS or word.startswith("-"):
        return False
    return "." in word or os.path.exists(word)
