"""Why the error bound may be only an estimate."""

from collections import defaultdict

from solver.analysis.places import in_words
from solver.analysis.staircases import jumps_inside_cells, staircase_caveats
from solver.analysis.submesh import submesh
from solver.errors import counted
from solver.problem.item_kind import Support
from solver.problem.model import Model
from solver.problem.placed import Condition
from solver.problem.scope import calls_python


def is_covered(condition: Condition) -> bool:
    """Whether the bound holds with it: a boundary, a held pressure or a sealed wall."""
    if condition.floor:
        return False
    if condition.is_wall:
        return condition.conductance is None
    return condition.holds_pressure or condition.kind.support is Support.OUTER_FACES


def bound_caveats(model: Model, order: int, is_unmatched: bool, missed: list[str]) -> list[str]:
    """`missed` are the caveats of the quadrature, and `is_unmatched` is of the given pressures."""
    caveats = []
    if points := [name for name, well in model.wells.items() if well.bore is None]:
        caveats.append(
            "the exact velocity at a well with no `radius` has infinite energy, so it counts as "
            f"spread over its cells: give one to {in_words('well', points)}"
        )
    caveats += _uncovered(model)
    left_out = ["of the water table"] * model.can_dry + ["in time"] * (model.time is not None)
    if left_out:
        caveats.append(f"it leaves out the error {' and '.join(left_out)}")
    if model.is_layered:
        caveats.append("it counts as error that the head does not vary through each layer")
    if jumps_inside_cells(model):
        caveats.append("K or f jumps inside some cells, which quadrature cannot resolve")
        missed = [caveat for caveat in missed if not caveat.startswith(("K ", "f "))]
    caveats += [*staircase_caveats(model), *missed]
    if _has_python_data(model):
        caveats.append("Python functions can only be sampled, and may hide narrow features")
    if is_unmatched:
        has_others = any(
            c.holds_pressure and c.kind.support is not Support.OUTER_FACES and not c.is_of_well
            for c in model.conditions
        )
        pressure = "a held or boundary pressure" if has_others else "the boundary pressure"
        caveats.append(f"{pressure} is not matched by polynomials of degree {order + 1}")
    if count := int(submesh(model.mesh).unsplit.sum()):
        caveats.append(f"{counted(count, 'cell')} cannot be split into matching simplices")
    return caveats


def _uncovered(model: Model) -> list[str]:
    """One sentence for all such items, if there are any."""
    names = defaultdict(list)
    for condition in model.conditions:
        if len(condition.members) and not is_covered(condition):
            names[condition.kind.table].append(condition.name)
    items = ", or ".join(in_words(table, own) for table, own in names.items())
    return [f"it does not cover {items}, whose flow it takes as computed"] if names else []


def _has_python_data(model: Model) -> bool:
    nodes = [node for m in model.materials for node in (*m.K.entries, *m.source.nodes)]
    nodes += [given.nodes[0] for condition in model.conditions for given in condition.expressions]
    return calls_python(nodes)
