"""Where the names beside points go, in the window and in figures alike."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats

_SIDES = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]])
_LONGEST = 24  # letters
_MOST_TAGS = 40  # in sight at once; more would hide the field


def short_name(name: str) -> str:
    return name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"


def tag_centres(
    points: Floats, sizes: Floats, frame: Floats, gap: float
) -> Iterator[tuple[int, Floats]]:
    """The number and the centre of each tag that fits, with y upwards from the frame's corner.

    A tag takes the first side of its point on which it covers no other tag and no point. A crowd
    of points has none.
    """
    centres, halves = points, np.full(points.shape, 0.9 * gap)
    in_sight = np.flatnonzero(((points >= 0) & (points <= frame)).all(axis=1)).tolist()
    for number in in_sight if len(in_sight) <= _MOST_TAGS else ():
        half = sizes[number] / 2
        for centre in points[number] + _SIDES * (half + gap):
            is_inside = ((centre >= half) & (centre + half <= frame)).all()
            if is_inside and (np.abs(centres - centre) >= halves + half).any(axis=1).all():
                centres, halves = np.vstack([centres, centre]), np.vstack([halves, half])
                yield number, centre
                break
