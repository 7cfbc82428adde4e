"""Drop a faulted grid on the window, filter it, and place a well in it from above."""

import numpy as np
import pytest

from mvvm_gui.scene.camera import PRESETS
from tests.window.test_modflow import press

# Four columns of three cells. The last two have dropped by 3, and the second has a gap.
DEPTHS = [
    1000 + 5 * (k + side) + 3 * (i >= 2)
    for k in range(3)
    for side in (0, 1)
    for _ in (0, 1)
    for i in (0, 0, 1, 1, 2, 2, 3, 3)
]
PILLARS = [f"{x} {y} 1000 {x} {y} 1020" for y in (0, 200) for x in range(0, 401, 100)]
GRID = f"""SPECGRID\n4 1 3 /\nCOORD\n{" ".join(PILLARS)} /\nZCORN\n{" ".join(map(str, DEPTHS))} /
ACTNUM\n5*1 0 6*1 /\nPERMX\n4*100 4*1 4*300 /\nPORO\n12*0.2 /
FAULTS\n'EAST' 2 2 1 1 1 3 'X' /\n/\nMULTFLT\n'EAST' 0.1 /\n/
"""


def test_a_grid_is_dropped_filtered_and_drilled(start_on, tmp_path):
    user = start_on("small.toml", '[mesh]\ngenerate = "grid"\ncells = 4')
    (tmp_path / "FIELD.GRDECL").write_text(GRID)
    user.drop(tmp_path / "FIELD.GRDECL")
    session, results = user.session, user.window.results
    assert session.is_current and session.case.view.exaggeration == 4
    assert [tag.text for tag in user.view.picture.tags] == ["EAST"]
    assert "trial wells" in " ".join(results.notes.notes["Imported model"])

    user.click(results.filter.heading)
    user.type("view.filter.k", "3")
    user.window.display.look(PRESETS["Top"])
    user.click_at([150, 150])
    assert [session.mesh.fields[name][user.window.tools.cell] for name in "ijk"] == [2, 1, 3]

    user.press("well")
    user.click_at([150, 40])
    assert session.case.problem.wells[-1].at == pytest.approx((150, 40), abs=2)
    press(user, "Balance")
    assert session.is_current
    well = session.model.wells[session.case.problem.well_names[-1]]
    by_layer = np.bincount(session.mesh.fields["k"][well.cells].astype(int), well.rates)[1:]
    assert by_layer / by_layer.sum() == pytest.approx([0.25, 0, 0.75])
