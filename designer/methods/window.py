"""Iterated windowing (Tian, Duan, Sun and Liu): window what error remains, and add it on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tapwright.designer import progress
from tapwright.designer.base import Array
from tapwright.designer.methods.fft_grid import FftGrid
from tapwright.designer.problem import Ideal, Problem
from tapwright.designer.response.mask import GAP
from tapwright.designer.spec.method_options import MethodOptions

_ITERATIONS = 60
_ADJUSTMENTS = 12
# Windows that end in zeros are taken two points longer, or the outer taps could never move.
_WINDOWS: dict[str, Callable[[int, float], Array]] = {
    "rectangular": lambda length, _: np.ones(length),
    "bartlett": lambda length, _: np.bartlett(length + 2)[1:-1],
    "hann": lambda length, _: np.hanning(length + 2)[1:-1],
    "hamming": lambda length, _: np.hamming(length),
    "blackman": lambda length, _: np.blackman(length + 2)[1:-1],
    "kaiser": np.kaiser,
}


@dataclass(frozen=True)
class _Run:
    score: tuple[float, float]
    taps: Array
    history: list[float]


def window(problem: Problem, options: MethodOptions) -> Ideal:
    method = _Method(problem, options)
    runs = {name: method.best_run(name) for name in ([options.window] if options.window in _WINDOWS else _WINDOWS)}
    name, run = min(runs.items(), key=lambda entry: entry[1].score)
    return Ideal(
        problem,
        run.taps,
        problem.check(run.taps),
        f"window ({name}{', then varying' * (options.window == 'varying')})",
        history=tuple(run.history),
    )


class _Method:
    def __init__(self, problem: Problem, options: MethodOptions) -> None:
        self.options, self.length = options, problem.layout.shape[0]
        self.grid = FftGrid(problem, 1 << max(12, (16 * self.length).bit_length()))
        self.starts = [self.grid.filled_target(steep=steep) for steep in (False, True)[: 1 + bool(problem.mask.gaps)]]

    def best_run(self, name: str) -> _Run:
        progress.report(f"{self.length} taps: {name} window")
        # After a rectangular step nothing is left to add, so that window never takes a later turn.
        others = [key for key in _WINDOWS if key not in (name, "rectangular") and self.options.window == "varying"]
        windows = [_WINDOWS[key](self.length, self.options.kaiser_beta) for key in (name, *others)]
        runs = [(self._run(start, windows), start) for start in self.starts]
        (best, start), step = min(runs, key=lambda entry: entry[0].score), 1.0
        if others and (fixed := self._run(start, windows[:1])).score < best.score:
            best, windows = fixed, windows[:1]
        for _ in range(_ADJUSTMENTS if self.options.start == "adjusted" else 0):
            # Lean the starting response against the errors that weigh most in the norm.
            miss = self._miss(best.taps)
            size = abs(miss) / self.grid.tolerance
            relative = np.maximum(size / (size.mean() if self.options.norm == "mean" else size.max() or 1), 1e-9)
            leaned = start + step * miss * (1 / relative if self.options.norm == "mean" else relative**4)
            run = self._run(leaned, windows)
            start, best, step = (leaned, run, step * 1.5) if run.score < best.score else (start, best, step / 3)
        return best

    def _run(self, start: Array, windows: list[Array]) -> _Run:
        grid, taps = self.grid, np.zeros(self.length)
        remainder, history, best = grid.impulse(start), list[float](), None
        for _ in range(self.options.iterations or _ITERATIONS):
            trials = [grid.allowed(taps + remainder * weights) for weights in (windows if history else windows[:1])]
            score, taps, miss = min((self._scored(trial) for trial in trials), key=lambda entry: entry[0])
            history.append(score[1])
            if best is None or score < best.score:
                best = _Run(score, taps, history)
            elif self.options.stop == "first_rise":
                break
            remainder = grid.impulse(miss)
        assert best is not None
        return best

    def _miss(self, taps: Array) -> Array:
        return np.where(self.grid.band == GAP, 0, self.grid.target - self.grid.response(taps))

    def _scored(self, taps: Array) -> tuple[tuple[float, float], Array, Array]:
        grid = self.grid
        miss = grid.target - grid.response(taps)
        errors = abs(miss) / grid.tolerance
        counted = errors[~grid.hard] if not grid.hard.all() else np.zeros(1)
        score = (
            float(errors[grid.hard].max(initial=1)),
            float(counted.mean() if self.options.norm == "mean" else counted.max()),
        )
        return score, taps, np.where(grid.band == GAP, 0, miss)
