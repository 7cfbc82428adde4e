"""The numbers of a solve: its errors, its outflows and its wells."""

from PySide6.QtWidgets import QWidget

from mvvm_gui.summary import Facts, error_facts, outflow_facts, stored_head_facts, well_facts
from mvvm_gui.views.widgets import FactList, Note, column, heading
from solver.facade.cases import Result


class _Group(QWidget):
    """Facts under a heading. It shows only while it has some."""

    def __init__(self, title: str, tip: str) -> None:
        super().__init__()
        self.list = FactList()
        self.setToolTip(tip)
        self.setLayout(column(heading(title), self.list))

    def show_facts(self, facts: Facts) -> None:
        self.list.show_facts(facts)
        self.setVisible(bool(facts))


class ResultFigures(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.errors = _Group(
            "Errors (relative in brackets)",
            "L² norms over the domain. The energy norm weighs the velocity by the root of 1/K. "
            "A relative error is divided by the same norm of the exact solution.",
        )
        self.outflows = _Group(
            "Outflows", "What leaves the domain; inflow is negative. The source supplies the sum."
        )
        self.wells = _Group("Pressure in wells", "In the bore of each well that has a radius.")
        self.stored = _Group(
            "Pressure less stored head",
            "Each cell's mean pressure, less the head that came with the model.",
        )
        self.balance = Note()
        self.setLayout(column(self.errors, self.stored, self.outflows, self.wells, self.balance))

    def show_result(self, result: Result | None) -> None:
        self.setVisible(result is not None)
        if result is not None:
            report = result.report
            self.errors.show_facts(error_facts(report))
            self.outflows.show_facts(outflow_facts(report, result.budget, result.solution.model))
            self.stored.show_facts(stored_head_facts(report))
            self.wells.show_facts(well_facts(report, result.solution.model))
            self.balance.say(f"Cells balance to {report['mass_balance']:.0e} of the largest flux.")
