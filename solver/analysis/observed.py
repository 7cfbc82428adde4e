"""The pressures at the observations, against what was measured there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np

from solver.analysis.table import Column, Entry, Table
from solver.arrays import Bools, Floats
from solver.choices import Choice
from solver.method.stepping.history import History

_ROUNDING = 1e-9  # of the run's length: a reading so far beyond its end is at the end


@dataclass(frozen=True, eq=False)
class Readings:
    """What was measured at one observation."""

    times: Floats  # ascending, in the case's unit; one zero if the flow is steady
    values: Floats
    are_drawdowns: bool = False  # or else pressures
    warnings: tuple[str, ...] = ()

    def within(self, end: float) -> Bools:
        return (self.times >= 0) & (self.times <= end * (1 + _ROUNDING))


class ObservationPlot(Choice):
    DRAWDOWN = "drawdown"
    PRESSURE = "pressure"
    FIT = "fit"

    @property
    def heading(self) -> str:
        if self is ObservationPlot.FIT:
            return "Computed against measured"
        return f"{self.value.capitalize()} against time"


class ObservationReport(TypedDict):
    pressure: list[float]  # at each output
    # With readings, one entry for each:
    measured_times: NotRequired[list[float]]
    measured: NotRequired[list[float]]
    residuals: NotRequired[list[float]]
    rms: NotRequired[float]


@dataclass(frozen=True, eq=False)
class Observed:
    """One observation. Its readings are pressures here, even if they were given as drawdowns."""

    name: str
    pressures: Floats  # at each output
    times: Floats  # of the readings that the run has reached
    measured: Floats
    computed: Floats  # at those times

    @property
    def residuals(self) -> Floats:
        return self.computed - self.measured


def _rms(residuals: Floats) -> float | None:
    return float(np.sqrt(np.mean(residuals**2))) if len(residuals) else None


@dataclass(frozen=True, eq=False)
class Observations:
    each: Sequence[Observed] = ()
    times: Sequence[float] | None = None  # of the outputs; None if the flow is steady
    history: History | None = None

    @staticmethod
    def at_one_time(
        pressures: Mapping[str, float], readings: Mapping[str, Readings], time: float | None = None
    ) -> "Observations":
        """Of a steady flow, or of one output without its run."""
        each = []
        for name, pressure in pressures.items():
            times: Floats = np.zeros(0)
            measured: Floats = np.zeros(0)
            if name in readings and not (own := readings[name]).are_drawdowns:
                is_now = np.isclose(own.times, time or 0.0, rtol=_ROUNDING, atol=0)
                times, measured = own.times[is_now], own.values[is_now]
            computed = np.full(len(times), pressure)
            each.append(Observed(name, np.array([pressure]), times, measured, computed))
        return Observations(each, None if time is None else [time])

    @staticmethod
    def of_run(
        history: History, outputs: Sequence[float], readings: Mapping[str, Readings]
    ) -> "Observations":
        each, end = [], history.times[-1]
        for name, pressures in history.pressures.items():
            own = readings.get(name) or Readings(np.zeros(0), np.zeros(0))
            is_reached = own.within(end)
            times, values = own.times[is_reached], own.values[is_reached]
            computed = history.pressure(name, np.minimum([*outputs, *times], end))
            measured = pressures[0] - values if own.are_drawdowns else values
            count = len(outputs)
            each.append(Observed(name, computed[:count], times, measured, computed[count:]))
        return Observations(each, outputs, history)

    @property
    def rms(self) -> float | None:
        """Of the residuals of all readings, if there are any."""
        return _rms(np.concatenate([np.zeros(0), *(own.residuals for own in self.each)]))

    @property
    def plots(self) -> list[ObservationPlot]:
        """Those that have something to show."""
        plots = [] if self.rms is None else [ObservationPlot.FIT]
        if self.history is None or len(self.history.times) < 2 or not self.each:
            return plots
        series = self.history.pressures.values()
        falls = any(own[0] - own.min() > 1e-6 * np.ptp(own) + 1e-10 * abs(own[0]) for own in series)
        return [*[ObservationPlot.DRAWDOWN] * falls, ObservationPlot.PRESSURE, *plots]

    def report(self) -> dict[str, ObservationReport]:
        reports: dict[str, ObservationReport] = {}
        for own in self.each:
            report = reports[own.name] = ObservationReport(pressure=own.pressures.tolist())
            if (rms := _rms(own.residuals)) is not None:
                if self.times is not None:
                    report["measured_times"] = own.times.tolist()
                report["measured"] = own.measured.tolist()
                report["residuals"] = own.residuals.tolist()
                report["rms"] = rms
        return reports

    def table(self) -> Table:
        """A row for each reading; and for an observation that has none, one for each output."""
        rows: list[list[Entry]] = []
        for own in self.each:
            if len(own.times):
                numbers = np.column_stack([own.times, own.computed, own.measured, own.residuals])
                rows += [[own.name, *row] for row in numbers.tolist()]
            else:
                outputs = zip(self.times or [0.0], own.pressures.tolist(), strict=True)
                rows += [[own.name, time, pressure, None, None] for time, pressure in outputs]
        columns = [Column(heading, ".6g") for heading in ("time", "computed", "measured")]
        table = Table([Column("observation"), *columns, Column("residual", ".4g")], rows)
        if self.rms is None:
            table = table.without("measured").without("residual")
        return table.without("time") if self.times is None else table

    def summary(self) -> Table:
        """A row for each observation with readings, and one for them all."""
        groups = [(own.name, own.residuals) for own in self.each if len(own.times)]
        if len(groups) > 1:
            groups.append(("in all", np.concatenate([residuals for _, residuals in groups])))
        columns = [Column("observation"), Column("readings", "d")]
        columns += [Column("mean residual", ".4g"), Column("rms residual", ".4g")]
        rows: list[list[Entry]] = [
            [name, len(residuals), float(residuals.mean()), _rms(residuals)]
            for name, residuals in groups
        ]
        return Table(columns, rows)
