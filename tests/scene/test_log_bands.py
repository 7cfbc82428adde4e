import numpy as np
import pytest

from mvvm_gui.scene.log_bands import split_where_steep


def test_interpolated_logarithms_stay_near_a_field_that_falls_to_zero():
    corners = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0]])
    points, triangles, values, sources = split_where_steep(
        corners, np.array([[0, 1, 2]]), corners[:, 0] + 1e-15
    )
    assert sources.tolist() == [0] * len(triangles)
    arms = points[triangles[:, 1:]] - points[triangles[:, :1]]
    assert np.abs(np.cross(arms[:, 0], arms[:, 1])[:, 2]).sum() == pytest.approx(1)
    true, drawn = points[triangles, 0].mean(axis=1), np.exp(np.log(values[triangles]).mean(axis=1))
    assert drawn[true > 0.01] == pytest.approx(true[true > 0.01], rel=0.45)
