"""Build pictures of a run's outputs, with the same scales at all times."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from mvvm_gui.scene.arrow_scale import ArrowScale
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.drawing import Drawing, Scales
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.scale import ColourScale
from solver import Simulation
from solver.arrays import Floats
from solver.facade.cases import View
from solver.facade.problems import starts_steady
from solver.facade.results import Subject, mean_pressures
from solver.progress import quietly, report

Measure = TypeVar("Measure")

_MOST_MEASURED = 128  # outputs; of more, evenly spread ones set the scales


def _measured_frames(count: int) -> list[int]:
    """The stride doubles as a run grows, so that what has been measured serves again."""
    stride = 1 << ((count - 1) // _MOST_MEASURED).bit_length()
    return [*range(0, count - 1, stride), count - 1]


def _extremes(values: Floats) -> Floats:
    """All that a linear or a log scale needs to know of them."""
    values = values[np.isfinite(values)]
    if not len(values):
        return values
    highest = values.max()
    return np.array([values.min(), values[values > 0].min(initial=highest), highest])


class RunBuilder(PictureBuilder):
    """It reads one output at a time, and keeps only a few numbers of each."""

    def __init__(self) -> None:
        super().__init__()
        self._run: Simulation | None = None
        # By name: what they depend on, and each output's.
        self._measures: dict[str, tuple[object, dict[int, Any]]] = {}

    def build_in(
        self,
        run: Simulation | None,
        subject: Subject,
        view: View,
        baseline: Subject | None = None,
    ) -> Picture:
        """Of an output, or of its difference from a baseline. A steady flow has no run."""
        with self._lock:
            scales = self.scales_in(run, subject, view, baseline)
            placement = None
            if run is not None and view.lift:
                own = Placement.around(subject.mesh.bounds, subject.mesh.origin, view.exaggeration)
                placement = replace(own, pressures=self._pressure_range())
            if baseline is None:
                return self.build(subject, view, placement, scales)
            return self.build_difference(subject, baseline, view, placement, scales)

    def scales_in(
        self,
        run: Simulation | None,
        subject: Subject,
        view: View,
        baseline: Subject | None = None,
    ) -> Scales | None:
        with self._lock:
            self._turn_to(run)
            if run is None:
                return None
            if baseline is not None:
                view = replace(view, range=None)

            def drawing_of(output: Subject) -> Drawing:
                return self._drawing(output, view, None, baseline)

            colours = self._colours(
                drawing_of, subject, (view.colour, view.velocity, view.log, baseline)
            )
            arrows = self._arrows(drawing_of, subject, view, baseline) if view.arrows else None
            levels = drawing_of(subject).levels()
            if view.contours and not (view.contour_values or view.flow_net):
                low, high = self._pressure_range()
                if high - low > 1e-12 * max(abs(low), abs(high)):
                    levels = tuple(np.linspace(low, high, view.contours + 2)[1:-1].tolist())
            return Scales(colours, arrows, levels)

    def _turn_to(self, run: Simulation | None) -> None:
        """One that has only grown keeps its measures."""
        last, self._run = self._run, run
        if run is not last and (run is None or last is None or run[0] is not last[0]):
            self._measures.clear()

    def _of_each(
        self, name: str, inputs: object, measure: Callable[[Subject], Measure]
    ) -> list[Measure]:
        run = self._run
        assert run is not None
        if name not in self._measures or self._measures[name][0] != inputs:
            self._measures[name] = inputs, {}
        known, frames = self._measures[name][1], _measured_frames(len(run))
        for frame in frames:
            if frame not in known:
                report("Finding the scales for all times", frame / len(run))
                with quietly():
                    solution = run[frame]
                    known[frame] = measure(Subject(solution.mesh, solution.model, solution))
        return [known[frame] for frame in frames]

    def _colours(
        self, drawing_of: Callable[[Subject], Drawing], shown: Subject, inputs: object
    ) -> ColourScale | None:
        if not drawing_of(shown).is_numeric:
            return None

        def measure(output: Subject) -> list[Floats]:
            drawing = drawing_of(output)
            return list(map(_extremes, drawing.colour_samples())) if drawing.is_numeric else []

        own = measure(shown)
        each = [pair for pair in self._of_each("colours", inputs, measure) if pair]
        if shown.model is not shown.solved.model:  # an edit that is not solved yet shows its K
            each.append(own)
        values, in_sight = (np.concatenate(some) for some in zip(*each, strict=True))
        return drawing_of(shown).colour_scale_for(np.concatenate([values, own[0]]), in_sight)

    def _arrows(
        self,
        drawing_of: Callable[[Subject], Drawing],
        shown: Subject,
        view: View,
        baseline: Subject | None,
    ) -> ArrowScale | None:
        assert self._run is not None
        sites = view.camera, view.arrow_count, view.arrows_in, view.exaggeration, view.lift
        cut = view.cut, view.cut_normal, view.cut_position, view.filter
        inputs = sites, cut, view.velocity, view.arrow_length, view.equal_arrows, baseline
        each = self._of_each("arrows", inputs, lambda output: drawing_of(output).arrow_scale())
        # A given start may disagree with the boundaries, and its flow is then without limit.
        if self._run.times[0] == 0 and not starts_steady(shown.solved.problem) and any(each[1:]):
            each = each[1:]
        scales = [scale for scale in each if scale is not None]
        return reduce(ArrowScale.joined, scales) if scales else None

    def _pressure_range(self) -> tuple[float, float]:
        each = self._of_each("pressures", None, lambda own: _extremes(mean_pressures(own.solved)))
        return float(np.min(each)), float(np.max(each))
