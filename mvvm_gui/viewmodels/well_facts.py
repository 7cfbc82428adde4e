"""What the results say of each well."""

from mvvm_gui.summary import Facts
from solver.facade.results import SolveReport


def well_facts(report: SolveReport) -> Facts:
    """Its rate, and its pressure if it has a radius, whichever of the two drives it."""
    return [
        (f"{quantity.capitalize()} {name}", f"{value:.6g}")
        for name, well in report["wells"].items()
        for quantity, value in well.items()
    ]
