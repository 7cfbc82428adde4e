"""The searches and sorts that cutting rests on, against plain ways to the same answers."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from solver.arrays import label_equal
from solver.mesh.cut.noding import SWEEP, weld
from solver.mesh.cut.segments import nearby_pairs
from solver.mesh.cut.sorting import distinct, label_small, order_within, stable_order
from solver.mesh.graphs import connected_components


@pytest.mark.parametrize("squash", [(1, 1), (1, 0), (0, 1), (0, 0), (1e6, 1e-3)])
@pytest.mark.parametrize("reach", [0, 0.01])
def test_no_nearby_pair_is_missed(squash, reach):
    rng = np.random.default_rng(0)
    sizes = rng.choice([0, 1e-6, 0.05, 1], (200, 1, 1))
    segments = (rng.integers(0, 30, (200, 1, 2)) / 30 + sizes * rng.random((200, 2, 2))) * squash
    shapes = shapely.convex_hull(shapely.multipoints(segments))
    is_missed = shapely.distance(shapes[:80, None], shapes[80:]) <= reach
    assert is_missed.any()
    is_missed[nearby_pairs(segments[:80], segments[80:], reach, 0.1 * max(*squash, 1))] = False
    assert not is_missed.any()


@pytest.mark.parametrize("tolerance", [0, 1e-9, 0.03])
def test_points_are_welded_by_chains_of_short_steps(tolerance):
    rng = np.random.default_rng(0)
    abreast = np.outer(rng.random(30), SWEEP[::-1] * [1, -1])
    points = np.concatenate([rng.random((100, 2)), abreast])[rng.integers(0, 130, 300)]
    points += rng.choice([0, 5e-10], (300, 1)) * rng.normal(size=(300, 2))
    cluster = connected_components(np.argwhere(cdist(points, points) <= tolerance), 300)
    assert (weld(points, tolerance) == (cluster[:, None] == cluster).argmax(axis=1)).all()


@pytest.mark.parametrize("scale", [1, 2**55])
def test_sorts_agree_with_numpy(scale):
    small, values = np.random.default_rng(0).integers(0, 20, (2, 300))
    keys = small * scale
    assert np.array_equal(distinct(keys), np.unique(keys))
    assert np.array_equal(stable_order(keys), np.argsort(keys, kind="stable"))
    assert np.array_equal(order_within(keys, values / 7), np.lexsort((values, keys)))
    assert all(map(np.array_equal, label_small(small), label_equal(small)))
