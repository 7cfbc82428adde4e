"""What the errors of a study are plotted against."""

from collections.abc import Callable
from dataclasses import dataclass

from solver.analysis.report import SolveReport, solving_seconds
from solver.choices import Choice


class MeshSize(Choice):
    """What h stands for."""

    MEAN = "mean"  # the side of a square or cube with the mean measure of a cell
    LARGEST = "largest"  # diameter

    def of(self, run: SolveReport) -> float:
        """The small cells that a cut adds round wells and tips do not count."""
        if self is MeshSize.LARGEST:
            return run["largest_diameter"]
        cells = run.get("uncut_cells", run["cells"])
        return float((run["measure"] / cells) ** (1 / run["dimension"]))


@dataclass(frozen=True)
class Axis:
    title: str
    value_of: Callable[[SolveReport], float]
    slope_name: str = "slope"


class Abscissa(Choice):
    MESH_SIZE = "h"
    ORDER = "order"
    UNKNOWNS = "unknowns"
    SECONDS = "seconds"

    def axis(self, h: MeshSize = MeshSize.MEAN) -> Axis:
        size_title = "Mesh size h" if h is MeshSize.MEAN else "Largest diameter h"
        return {
            Abscissa.MESH_SIZE: Axis(size_title, h.of, slope_name="rate"),
            Abscissa.ORDER: Axis("Order k", lambda run: run["order"]),
            Abscissa.UNKNOWNS: Axis("Unknowns", lambda run: run["unknowns"]),
            Abscissa.SECONDS: Axis("Seconds", solving_seconds),
        }[self]
