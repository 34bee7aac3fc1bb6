"""Good integer taps at one scale, as a closest-vector problem."""

from dataclasses import replace

import numpy as np

from tapwright.designer.base import Array
from tapwright.designer.problem import Ideal
from tapwright.designer.quantize.integer_program import improve
from tapwright.designer.quantize.lattice import nearest, reduce_basis, smallest
from tapwright.designer.quantize.region import Ellipsoid, Region
from tapwright.designer.quantize.result import Goal, Quantized, at_scale

_BEAM = {"quick": 30, "normal": 400, "best": 8000}
_DESCENTS = {"quick": 1, "normal": 3, "best": 30}
_PAIRED_VECTORS = 40
_PROGRAM_VALUES = 26


class LatticeSearch:
    def __init__(self, ideal: Ideal, goal: Goal) -> None:
        self.ideal, self.goal, self.region = ideal, goal, Region(ideal)
        self.minimising = ideal.problem.mask.weighted or not ideal.verdict.met
        self._bases: dict[float, tuple[Ellipsoid, Array, Array]] = {}

    def reduced(self, level: float) -> tuple[Ellipsoid, Array, Array]:
        """The ellipsoid at a level, its reduced triangle, and the reduced basis vectors as columns."""
        if level not in self._bases:
            ellipsoid = self.region.ellipsoid(level)
            plain = ellipsoid.triangle, np.eye(len(ellipsoid.centre))
            self._bases[level] = ellipsoid, *(plain if self.goal.adjacent else reduce_basis(ellipsoid.triangle))
        return self._bases[level]

    def at(self, scale: float) -> Quantized:
        """The best that the budget finds: never worse than rounding, on the region's frequencies."""
        best = np.rint(self.region.ideal * scale)
        height = float(self._heights(best[None], scale)[0])
        for turn in range({"quick": 1, "normal": 2, "best": 4}[self.goal.effort] if self.minimising else 1):
            # The set that holds all better taps shrinks as the best improves, and changes its shape.
            floor = self.ideal.verdict.error
            level = (
                max(floor + (height - floor) * (1, 1, 0.6, 1.5)[turn], floor * 1.01, 1e-300) if self.minimising else 1
            )
            found = np.vstack([best, self._candidates(level, scale)])
            heights = self._heights(found, scale)
            best, height = found[np.argmin(heights)], float(heights.min())
        result = self.result(best, scale)
        for _ in range(0 if self.minimising else 3):
            if height > 1 or result.verdict.met:
                break
            # It slipped through between two frequencies; with those added it cannot do so again.
            self.region.add(result.verdict.peaks.take(result.verdict.peak_errors > 0.99))
            found = self._candidates(1, scale)
            heights = self._heights(found, scale)
            result, height = self.result(found[np.argmin(heights)], scale), float(heights.min())
        return result

    @property
    def can_prove(self) -> bool:
        """Whether the effort and the problem suit an integer program: short, real, and with no gain to choose."""
        short = len(self.region.ideal) <= _PROGRAM_VALUES and self.ideal.problem.is_linear_phase
        return short and self.goal.effort == "best" and not self.goal.adjacent and not self.goal.free_gain

    def exhaustive(self, start: Quantized) -> Quantized:
        """A bounded integer program at the start's scale. If it ends within its budget, the result is `proven` best."""
        region, scale, best = self.region, 2.0**start.frac, start
        for _ in range(3):
            region.add(best.verdict.peaks)
            cutoff = best.verdict.error * (1 - 1e-4) if self.minimising else 1
            free, finished = improve(region, self.reduced(max(cutoff, 1e-300))[2], scale, cutoff, best.free)
            found = best if free is None else self.result(free, scale)
            if free is not None and found.fits(self.goal.form) and found.verdict.excess <= 1:
                region.add(found.verdict.peaks)
                best = min(best, found, key=lambda result: result.verdict.error)
            if not finished or (best.verdict.met and not self.minimising):
                break
            if free is None or best.verdict.error <= region.heights(free[None], scale)[0] * (1 + 1e-4):
                return replace(best, proven=True)
        return best

    def result(self, free: Array, scale: float) -> Quantized:
        if self.goal.free_gain and not self.minimising:
            scale = float(self.region.best_scales(free[None])[0][0]) if free.any() else scale
        return at_scale(self.ideal, free, scale, self.goal.form)

    def _heights(self, candidates: Array, scale: float) -> Array:
        free_gain = self.goal.free_gain and not self.minimising
        heights = self.region.best_scales(candidates)[1] if free_gain else self.region.heights(candidates, scale)
        if form := self.goal.form:
            heights = heights + 1e9 * ((candidates < form.low) | (candidates > form.high)).any(axis=1)
        return heights

    def _candidates(self, level: float, scale: float) -> Array:
        ellipsoid, triangle, basis = self.reduced(level)
        width = max(_BEAM[self.goal.effort] * 64 // max(64, len(basis)), 1)
        if self.goal.adjacent:
            return nearest(triangle, self.region.ideal * scale, width, adjacent=True)
        origin = np.rint(ellipsoid.centre * scale)
        found = origin + nearest(triangle, np.linalg.solve(basis, ellipsoid.centre * scale - origin), width) @ basis.T
        heights = self.region.heights(found, scale)
        starts = found[smallest(heights, _DESCENTS[self.goal.effort] if heights.min() < 2 * level else 0)]
        return np.vstack([found[smallest(heights, 100)], *(self._descend(start, basis, scale) for start in starts)])

    def _descend(self, point: Array, basis: Array, scale: float) -> Array:
        """Steepest descent, by one reduced vector or by two of the shortest."""
        region = self.region
        singles = np.vstack([np.zeros(len(basis)), basis.T, -basis.T])
        effects, aim = singles @ region.matrix.T / scale, region.aim(scale)
        short = smallest(abs(effects).max(axis=1), 2 * _PAIRED_VECTORS + 1)
        first, second = (short[index] for index in np.triu_indices(len(short), 1))
        first, second = np.r_[np.arange(len(singles)), first], np.r_[np.zeros(len(singles), int), second]
        for _ in range(50):
            errors = region.matrix @ point / scale - aim
            height = region.height(errors)
            # Most moves already fail at the highest errors, which is cheap to see.
            soft = np.flatnonzero(~region.hard)
            watched = soft[smallest(-abs(errors[soft]), 48)]
            seen = effects[:, watched]
            hopeful = smallest(abs(errors[watched] + seen[first] + seen[second]).max(axis=1), 300)
            heights = region.height(errors + effects[first[hopeful]] + effects[second[hopeful]])
            if heights.min() >= height * (1 - 1e-9):
                break
            move = hopeful[np.argmin(heights)]
            point = point + singles[first[move]] + singles[second[move]]
        return point
