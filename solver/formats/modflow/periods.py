"""TDIS: the stress periods and their time steps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solver.arrays import Floats
from solver.formats.modflow.text import Folder

_MOST_STEPS = 10**6
_INSTANT = 1e-9  # of the whole run: how long a period of no length is taken to last


@dataclass(frozen=True, eq=False)
class Periods:
    steps: list[Floats]  # for each period: its start, and the end of each of its steps
    unit: str | None

    def __len__(self) -> int:
        return len(self.steps)

    def start(self, period: int) -> float:
        return float(self.steps[period][0])

    def end(self, period: int = -1) -> float:
        return float(self.steps[period][-1])


def read_periods(folder: Folder, path: Path) -> Periods:
    package = folder.package(path, ("OPTIONS", "DIMENSIONS", "PERIODDATA"))
    options = package.options(("TIME_UNITS", "START_DATE_TIME", "ATS6"))
    count, block = package.size("NPER", _MOST_STEPS), package.block("PERIODDATA")
    if len(block.lines) < count:
        raise block.header.error(f"NPER is {count:,}, but the periods are {len(block.lines):,}")
    lines = block.lines[:count]
    ends = np.cumsum([line.number(0, "PERLEN") for line in lines])
    steps, start, steps_left = [], 0.0, _MOST_STEPS
    for line, stated_end in zip(lines, ends, strict=True):
        number = line.whole_number(1, "NSTP", 1, steps_left)
        growth = line.number(2, "TSMULT")
        if line.number(0, "PERLEN") < 0 or growth <= 0:
            raise line.error("PERLEN cannot be negative, and TSMULT must be positive")
        end = _tidy(max(stated_end, start + (_INSTANT * ends[-1] or 1)))
        logarithms = np.arange(number) * np.log(growth)
        shares = np.cumsum(np.exp(logarithms - logarithms.max()))
        inner = [_tidy(start + (end - start) * share) for share in shares[:-1] / shares[-1]]
        steps.append(np.unique([start, *inner, end]))
        start, steps_left = end, steps_left - number
    unit = options["TIME_UNITS"].word(1, "the unit").lower() if "TIME_UNITS" in options else None
    return Periods(steps, unit)


def _tidy(time: float) -> float:
    """Less the noise of its sum, as it is written in a case."""
    return float(f"{time:.13g}")
