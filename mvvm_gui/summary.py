"""Reports in words, for the terminal and the window."""

from collections.abc import Sequence

from solver.facade.results import (
    Column,
    Entry,
    ErrorQuantity,
    MeshReport,
    SolveReport,
    Table,
    bound_in_words,
    error_caveats,
    error_of,
)

Facts = list[tuple[str, str]]


def _cell_count(report: MeshReport) -> tuple[str, str]:
    shapes = "polygons" if report["dimension"] == 2 else "polyhedra"
    return "Cells", f"{report['cells']:,} {shapes}"


def mesh_facts(report: MeshReport) -> Facts:
    facts = [_cell_count(report)]
    if "active_cells" in report:
        facts.append(("Active cells", f"{report['active_cells']:,}"))
    facts += [
        ("Faces", f"{report['faces']:,}"),
        ("Area" if report["dimension"] == 2 else "Volume", f"{report['measure']:.10g}"),
        ("Boundary", f"{report['boundary_measure']:.10g}"),
    ]
    for axis, low, high in zip("xyz", *report["bounds"], strict=False):
        facts.append((axis, f"{low:.9g} to {high:.9g}"))
    groups = [f"{name} ({count:,})" for name, count in report["groups"].items()]
    facts.append(("Groups", ", ".join(groups)))
    if report["fields"]:
        facts.append(("Arrays", ", ".join(report["fields"])))
    return facts + [("Repair", repair) for repair in report["repairs"]]


def _error_facts(report: SolveReport) -> Facts:
    errors = report.get("errors", {})
    return [
        (quantity.display.title, f"{errors[quantity]:.3e}")
        for quantity in ErrorQuantity.norms()
        if quantity in errors
    ]


def _flow_facts(report: SolveReport) -> Facts:
    outflows = [(f"Outflow {name}", f"{flow:.6g}") for name, flow in report["outflow"].items()]
    return [("Mass balance", f"{report['mass_balance']:.1e}"), *outflows]


def result_facts(report: SolveReport) -> Facts:
    """For the window, which shows the rest elsewhere, and has room for one number a row."""
    wells = [
        (f"{quantity.capitalize()} {name}", f"{value:.6g}")
        for name, well in report["wells"].items()
        for quantity, value in well.items()
    ]
    return _error_facts(report) + _flow_facts(report) + wells


def solve_facts(report: SolveReport) -> Facts:
    """For the terminal."""
    facts = [
        _cell_count(report),
        ("Method", f"{report['method']}, order {report['order']}"),
        ("Unknowns", f"{report['unknowns']:,}"),
        *_error_facts(report),
        *(("Errors mislead, as", caveat) for caveat in report.get("error_caveats", ())),
        *_flow_facts(report),
    ]
    for name, well in report["wells"].items():
        values = [f"{quantity} {value:.6g}" for quantity, value in well.items()]
        facts.append((f"Well {name}", ", ".join(values)))
    if "error_bound" in report:
        words = bound_in_words(report["relative_bound"], guaranteed=not report["bound_caveats"])
        facts.append((ErrorQuantity.BOUND.display.title, f"{report['error_bound']:.3e}: {words}"))
        facts += [("An estimate, as", caveat) for caveat in report["bound_caveats"]]
    stages = [f"{stage} {seconds:.2f}" for stage, seconds in report["seconds"].items()]
    return [*facts, ("Seconds", ", ".join(stages))]


def adapt_table(steps: Sequence[SolveReport]) -> Table:
    """A row for each step of a refinement."""
    true_errors = [error_of(step, ErrorQuantity.ENERGY) for step in steps]
    columns = [Column(name, "d") for name in ("step", "cells", "unknowns")]
    columns += [Column(name, ".3e") for name in ("bound", "relative", "energy error")]
    rows: list[list[Entry]] = [
        [i, step["cells"], step["unknowns"], step["error_bound"], step["relative_bound"], error]
        for i, (step, error) in enumerate(zip(steps, true_errors, strict=True))
    ]
    table = Table(columns, rows)
    if all(error is None for error in true_errors):
        return table.without("energy error")
    return table


def sentence(clause: str) -> str:
    """Unlike `str.capitalize`, this leaves K and users' names as they are."""
    return f"{clause[:1].upper()}{clause[1:]}." if clause else ""


def doubts_in_words(reports: Sequence[SolveReport]) -> str:
    """All that makes some results doubtful, a sentence to a line."""
    warnings = [f"{warning}." for report in reports[-1:] for warning in report["warnings"]]
    caveats = [f"These errors mislead: {caveat}." for caveat in error_caveats(reports)]
    return "\n".join(warnings + caveats)
