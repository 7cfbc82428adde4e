"""The three arms that show which way the axes point in a solid view."""

from dataclasses import dataclass

import numpy as np

from mvvm_gui.scene.camera import camera_axes
from solver.arrays import Floats, lengths
from solver.facade.cases import Camera

# In heights of a letter:
ARM = 1.7
RADIUS = ARM + 1.25  # of all that is drawn
_LETTER_GAP = 0.7
_LETTER_ROOM = 1.2
_COLOURS = ("#e0524a", "#2f9e55", "#3f88e8")  # they read on white and on black


@dataclass(frozen=True, eq=False)
class Arm:
    """Places are to the right and upwards of the triad's corner."""

    letter: str
    colour: str
    tip: Floats
    letter_at: Floats


def triad_arms(camera: Camera, letters: str) -> list[Arm]:
    """The farthest first. An arm that is seen end on is left out."""
    right, up, eye = camera_axes(camera)
    ways = np.column_stack([right, up])
    arms: list[Arm] = []
    # The longest have the first claim to the places at their tips.
    for axis in np.argsort(-lengths(ways)):
        if (length := lengths(ways[axis])) < 0.15:
            continue
        tip, unit = ARM * ways[axis], ways[axis] / length
        across = np.array([-unit[1], unit[0]])
        ahead = tip + _LETTER_GAP * unit
        places = [ahead, tip + _LETTER_ROOM * across, tip - _LETTER_ROOM * across]
        is_free = [
            all(np.abs(at - arm.letter_at).max() >= _LETTER_ROOM for arm in arms) for at in places
        ]
        arms.append(Arm(letters[axis], _COLOURS[axis], tip, places[int(np.argmax(is_free))]))
    return sorted(arms, key=lambda arm: float(eye[letters.index(arm.letter)]))


def triad_letters(is_lifted: bool) -> str:
    return "xyp" if is_lifted else "xyz"
