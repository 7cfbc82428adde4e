"""Reports in words, for the terminal and the window."""

import math
from collections.abc import Sequence

from mvvm_gui.scene.point_layers import gathered
from solver import Budget, Flows, Simulation
from solver.errors import counted
from solver.facade.cases import Method
from solver.facade.problems import Model
from solver.facade.results import (
    Column,
    Entry,
    ErrorQuantity,
    MeshReport,
    Observations,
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


def error_facts(report: SolveReport) -> Facts:
    """Each absolute, and then relative to the same norm of the exact solution."""
    errors, facts = report.get("errors", {}), []
    for quantity in ErrorQuantity.norms():
        if quantity in errors:
            error, size = errors[quantity], report["exact_norms"][quantity]
            relative = f"  ({error / size:.1e})" if size > 1e-6 * error else ""
            name = f"{quantity.display.subject}, {quantity.display.norm}"
            facts.append((name, f"{error:.3e}{relative}"))
    return facts


def _net_outflows(report: SolveReport, flows: Budget, model: Model) -> list[tuple[str, float]]:
    """Through each of the case's own items. With none, through a box's sides or all round."""
    features = [
        (name, own) for (kind, name), own in flows.features.items() if kind not in flows.inner_kinds
    ]
    named = [
        (name, own.outflow - own.inflow) for name, own in (*flows.boundaries.items(), *features)
    ]
    if not model.has_default_boundary:
        return [*named, ("elsewhere", 0.0)]
    low, high = report["bounds"]
    if math.isclose(report["measure"], math.prod(b - a for a, b in zip(low, high, strict=True))):
        sides = [axis + end for axis in "xyz"[: len(low)] for end in ("min", "max")]
        through_sides = [(side, report["outflow"][side]) for side in sides]
        size = sum(abs(flow) for _, flow in through_sides)
        if abs(sum(flow for _, flow in through_sides) - named[0][1]) <= 1e-9 * size:
            return through_sides
    return [("whole boundary", named[0][1])]


def gathered_wells(flows: Budget, model: Model) -> dict[str, Flows]:
    """With the sum of many wells of one layer in their place."""
    return {
        title: Flows(*map(math.fsum, zip(*(flows.wells[name] for name in names), strict=True)))
        for title, names in gathered(model, flows.wells).items()
    }


def outflow_facts(report: SolveReport, flows: Budget, model: Model) -> Facts:
    """They add up to the total, which the source and storage supply."""
    outflows = _net_outflows(report, flows, model)
    outflows += [
        (name, own.outflow - own.inflow) for name, own in gathered_wells(flows, model).items()
    ]
    noise = 1e-9 * flows.total.inflow

    def written(flow: float) -> str:
        return f"{flow:.6g}" if abs(flow) > noise else "0"

    outflows.append(("in all", sum(flow for _, flow in outflows)))
    if flows.source.inflow or flows.source.outflow:
        outflows.append(("from source f", flows.source.inflow - flows.source.outflow))
    if flows.storage is not None:
        outflows.append(("from storage", flows.storage.inflow - flows.storage.outflow))
    return [(name, written(flow)) for name, flow in outflows]


def well_facts(report: SolveReport, model: Model) -> Facts:
    """The pressure of each that has a radius, or their range. Its rate is among the outflows."""
    pressures = {
        name: own["pressure"] for name, own in report["wells"].items() if "pressure" in own
    }
    facts = []
    for title, names in gathered(model, pressures).items():
        ends = (f"{end(pressures[name] for name in names):.6g}" for end in (min, max))
        facts.append((title, " to ".join(dict.fromkeys(ends))))
    return facts


def stored_head_facts(report: SolveReport) -> Facts:
    """Of the cells' mean pressures less the heads that came with a model."""
    if (compared := report.get("stored_heads")) is None:
        return []
    return [("rms", f"{compared['rms']:.4g}"), ("largest", f"{compared['largest']:.4g}")]


def _in_full(error: str) -> str:
    """With no heading to say what the brackets hold."""
    return error.replace(" (", "(relative ")


def run_facts(report: SolveReport) -> Facts:
    if "run" not in report:
        return []
    run, times = report["run"], report["times"]
    amounts = {"in": run["inflow"], "out": run["outflow"], "stored": run["stored"]}
    noise = 1e-9 * max(map(abs, amounts.values()))
    volumes = ", ".join(f"{v if abs(v) > noise else 0:.6g} {name}" for name, v in amounts.items())
    return [
        ("Run", f"{counted(len(times), 'output')} in {counted(run['steps'], 'step')}"),
        ("Volumes of the run", volumes),
        ("Balance of the run", f"{run['mass_balance']:.1e} of the volume that has flowed"),
        ("Time", f"{times[-1]:g}, for all the flows below"),
    ]


def run_in_words(simulation: Simulation) -> str:
    history = simulation.history
    is_rounding = abs(history.stored) <= 1e-9 * max(history.inflow, history.outflow)
    stored = 0 if is_rounding else history.stored
    return (
        f"Volumes from t = 0 to {history.times[-1]:g}, in {counted(simulation.steps, 'step')}: "
        f"{history.inflow:.6g} in, {history.outflow:.6g} out, and {stored:.6g} stored. "
        f"They balance to {simulation.mass_balance:.0e} of the volume that has flowed."
    )


def observation_tables(observations: Observations) -> list[Table]:
    """For the terminal: the pressure at each output, and how well the readings are met."""
    if not observations.each:
        return []
    if observations.times is None:
        tables = [observations.table()]
    else:
        columns = [
            Column(name, ".6g") for name in ("time", *(own.name for own in observations.each))
        ]
        rows = zip(observations.times, *(own.pressures for own in observations.each), strict=True)
        tables = [Table(columns, list(rows))]
    if observations.rms is None:
        return tables
    summary = observations.summary()
    if observations.times is None:  # each row of the table is a whole observation already
        summary = Table(summary.columns, summary.rows[-1:])
    return [*tables, summary]


def fit_in_words(observations: Observations) -> str:
    if (rms := observations.rms) is None:
        return "The pressure at each observation. None has a measured value to compare it with."
    readings = counted(sum(len(own.times) for own in observations.each), "reading")
    return f"The rms residual is {rms:.4g}, over {readings}. A residual is computed less measured."


def solve_facts(report: SolveReport, flows: Budget, model: Model) -> Facts:
    """For the terminal."""
    facts = [
        _cell_count(report),
        ("Method", f"{Method(report['method']).label}, order {report['order']}"),
        ("Unknowns", f"{report['unknowns']:,}"),
        *run_facts(report),
        *((name.replace(",", " error,"), _in_full(text)) for name, text in error_facts(report)),
        *(("Errors mislead, as", caveat) for caveat in report.get("error_caveats", ())),
        ("Mass balance", f"{report['mass_balance']:.1e} of the largest flux"),
        *((f"Outflow {name}", flow) for name, flow in outflow_facts(report, flows, model)),
    ]
    for name, well in report["wells"].items():
        values = [f"{quantity} {value:.6g}" for quantity, value in well.items()]
        facts.append((f"Well {name}", ", ".join(values)))
    if differences := stored_head_facts(report):
        facts.append(("Less stored heads", ", ".join(map(" ".join, differences))))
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
