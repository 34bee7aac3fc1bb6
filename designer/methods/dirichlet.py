"""Complex approximation by Dirichlet kernels (Lertniphonphun and McClellan): cut the highest peaks to the average."""

import numpy as np
from scipy.linalg import lstsq, solve_toeplitz

from tapwright.designer import limits, progress
from tapwright.designer.base import Array
from tapwright.designer.errors import InputError
from tapwright.designer.methods.exchange import alternating
from tapwright.designer.methods.fft_grid import FftGrid
from tapwright.designer.methods.rows import Rows, grid
from tapwright.designer.problem import Ideal, Problem
from tapwright.designer.response.check import Verdict
from tapwright.designer.response.mask import GAP
from tapwright.designer.response.spectrum import Exponentials
from tapwright.designer.spec.method_options import MethodOptions

_ITERATIONS = 400
_PATIENCE = 8
_REMEZ_TAPS = limits.FREE_VALUES // 2


def dirichlet(problem: Problem, options: MethodOptions) -> Ideal:
    length = problem.layout.shape[0]
    if options.start == "remez" and length > _REMEZ_TAPS:
        raise InputError(f'design.start = "remez" has a limit of {_REMEZ_TAPS} taps; use "least_squares"')
    fft = FftGrid(problem, 1 << max(12, (32 * length).bit_length()))
    starts = {"remez": _remez_start, "ifft": _ifft_start}
    taps = fft.allowed(starts.get(options.start, _least_squares_start)(problem, fft))
    verdict = problem.check(taps)
    best, history, waited, caution = (taps, verdict), [verdict.error], 0, 1.0
    for iteration in range(options.iterations or _ITERATIONS):
        progress.report(f"{length} taps: Dirichlet kernels, iteration {iteration + 1}")
        taps = fft.allowed(taps - _kernels(problem, taps, verdict, options, caution))
        verdict = problem.check(taps)
        history.append(verdict.error)
        if _height(verdict) < _height(best[1]):
            best, waited, caution = (taps, verdict), 0, min(1, caution * 1.1)
        elif (waited := waited + 1) > _PATIENCE or verdict.error > 2 * best[1].error:
            # The kernels' tails add up: go back, and cut fewer peaks by less.
            (taps, verdict), waited, caution = best, 0, caution / 2
            if caution < 0.01:
                break
    return Ideal(problem, *best, "dirichlet", history=tuple(history))


def _height(verdict: Verdict) -> float:
    return verdict.error * max(verdict.excess, 1) ** 20


def _kernels(problem: Problem, taps: Array, verdict: Verdict, options: MethodOptions, caution: float) -> Array:
    mask, length, rows = problem.mask, len(taps), Rows(problem, verdict.peaks)
    errors = rows.forward(problem.layout.free(taps)) + rows.fixed - rows.target
    size = np.maximum(abs(errors), 1e-300)
    largest, average = size[~rows.hard].max(), size[~rows.hard].mean()
    threshold = largest - caution * options.dirichlet_t * (largest - average)
    desired = max(largest - caution * (1 - options.dirichlet_d) * (largest - average), 0)
    cut = np.where(rows.hard, size - 0.98, (size >= threshold) * (size - desired)).clip(0)
    heights = (
        errors / size * cut * mask.levels(verdict.peaks).tolerance * (1j if problem.layout.symmetry == "odd" else 1)
    )
    w = verdict.peaks.w[:, 0].copy()
    for low, high in mask.gaps:
        # At a band's edge the kernel moves into the gap, where its main lobe disturbs no other peak.
        shift = min((high - low) / 2, np.pi / length)
        w += shift * ((abs(w - low) < 1e-9).astype(int) - (abs(w - high) < 1e-9)) * (verdict.peaks.band != GAP)
    kernels = Exponentials(w[:, None], taps.shape)
    if problem.layout.complex:
        return kernels.adjoint(heights) / length
    # A real sequence has a kernel at -w too, which near 0 Hz and Nyquist overlaps the first.
    overlap = abs(np.sinc(np.minimum(w, np.pi - w) * length / np.pi))
    return np.asarray(kernels.adjoint(heights * 2 / (1 + overlap)).real / length)


def _ifft_start(_: Problem, fft: FftGrid) -> Array:
    return fft.impulse(fft.filled_target())


def _least_squares_start(problem: Problem, fft: FftGrid) -> Array:
    weights = (np.min(fft.tolerance) / fft.tolerance) ** 2
    if problem.mask.ceiling:
        weights[fft.band == GAP] = 1e-6 * weights[fft.band != GAP].min(initial=1)
    column = fft.impulse(weights.astype(complex))
    column[0] *= 1 + 1e-13
    return np.asarray(solve_toeplitz((column, column.conj()), fft.impulse(weights * fft.target)))


def _remez_start(problem: Problem, fft: FftGrid) -> Array:
    """Complex taps whose error alternates with one complex level on length + 1 points, which are then exchanged."""
    length, points = problem.layout.shape[0], grid(problem, 12)[0]
    points = points.take(points.band != GAP)
    w, tolerance = points.w[:, 0], problem.mask.levels(points).tolerance
    target = Rows(problem, points).target * tolerance * (1j if problem.layout.symmetry == "odd" else 1)
    if not problem.mask.two_sided:
        back = np.flatnonzero((w > 0) & (w < np.pi))[::-1]
        w, tolerance, target = np.r_[-w[back], w], np.r_[tolerance[back], tolerance], np.r_[target[back].conj(), target]
    everywhere = Exponentials(w[:, None], (length,))
    best = _least_squares_start(problem, fft)
    errors = (everywhere.forward(best) - target) / tolerance
    least, direction = np.inf, errors[np.argmax(abs(errors))]
    for _ in range(15):
        reference = alternating((errors * np.conj(direction)).real, length + 1)
        if len(reference) <= length:
            break
        level_column = (-1.0) ** np.arange(length + 1) * tolerance[reference]
        system = np.c_[Exponentials(w[reference, None], (length,)).matrix(), level_column]
        solution = lstsq(system, target[reference], lapack_driver="gelsy")[0]
        errors, direction = (everywhere.forward(solution[:-1]) - target) / tolerance, solution[-1]
        if abs(errors).max() < least:
            best, least = solution[:-1], abs(errors).max()
    return best
