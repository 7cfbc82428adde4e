"""Make up the grid of the faulted reservoir example: .venv/bin/python docs/reservoir_data.py"""

import textwrap
from itertools import groupby

import numpy as np

from mvvm_gui.bundled import example_path

NX, NY, NZ, SIZE = 14, 9, 4, 100
SEALING, OPEN, TIP = 5, 10, 6  # the faults follow these i, and the first ends after this j


def keyword(name: str, values: np.ndarray) -> str:
    runs = [(f"{value:g}", len(list(run))) for value, run in groupby(values.ravel().round(2))]
    words = [word if count == 1 else f"{count}*{word}" for word, count in runs]
    return f"{name}\n{textwrap.fill(' '.join(words), 100)} /\n\n"


def depths() -> np.ndarray:
    """A gentle dome. The second layer thins to nothing towards the east."""
    j, dj, i, di = np.indices((NY, 2, NX, 2))
    x, y = (i + di) / NX, (j + dj) / NY
    top = 1500 + 50 * (x - 0.45) ** 2 + 40 * (y - 0.5) ** 2
    top += 14 * (i >= SEALING) * np.clip(1 - (j + dj) / TIP, 0, 1) ** 0.7
    top += (5 + 6 * y) * (i >= OPEN)
    wedge = 9 * np.clip(1 - (i + di) / 9, 0, 1)
    surfaces = np.cumsum([top, 0 * top + 8, wedge, 0 * top + 6, 0 * top + 9], axis=0)
    return np.stack([surfaces[:-1], surfaces[1:]], axis=1)


def main() -> None:
    x, y = np.meshgrid(SIZE * np.arange(NX + 1.0), SIZE * np.arange(NY + 1.0))
    pillars = np.stack([x, y, 0 * x + 1490, x, y, 0 * x + 1570], axis=-1)
    by_layer = np.ones((NZ, NY * NX))
    text = "-- A made-up reservoir, with two faults and a layer that pinches out.\n\n"
    text += f"GRIDUNIT\nMETRES /\n\nSPECGRID\n{NX} {NY} {NZ} 1 F /\n\n"
    text += keyword("COORD", pillars) + keyword("ZCORN", depths())
    text += keyword("PERMX", by_layer * [[300], [800], [40], [150]])
    text += keyword("PORO", by_layer * [[0.24], [0.28], [0.14], [0.2]])
    text += "COPY\nPERMX PERMY /\nPERMX PERMZ /\n/\n\nMULTIPLY\nPERMZ 0.1 /\n/\n\n"
    text += f"FAULTS\n'WEST' {SEALING} {SEALING} 1 {TIP} 1 {NZ} X /\n"
    text += f"'EAST' {OPEN} {OPEN} 1 {NY} 1 {NZ} X /\n/\n\nMULTFLT\n'WEST' 0 /\n/\n"
    example_path("faulted-reservoir").with_suffix("").joinpath("grid.grdecl").write_text(
        text, "ascii"
    )


if __name__ == "__main__":
    main()
