"""The optimum for a problem, by the fastest solver that proves itself on it."""

from dataclasses import replace

import numpy as np

from tapwright.designer import limits
from tapwright.designer.layout import Layout
from tapwright.designer.methods.convex import is_negligible, solve_convex
from tapwright.designer.methods.exchange import exchange
from tapwright.designer.methods.minimum_phase import minimum_phase_taps
from tapwright.designer.problem import Ideal, Problem
from tapwright.designer.response.mask import Mask, Points, Target

_ACCURACY = 1e-4
# Past this distance from the lower bound a result is not called optimal.
_GAP = 1.005


def optimum(problem: Problem, norm: str = "max", *, near: Points | None = None) -> Ideal:
    mask, layout = problem.mask, problem.layout
    limited = tuple(band for band in mask.bands if not band.weighted)
    if mask.weighted and limited:
        # Nothing can be minimised beside tolerances that cannot be held.
        alone = optimum(replace(problem, mask=replace(mask, bands=limited)))
        if alone.verdict.error > 0.99:
            return Ideal(problem, alone.taps, problem.check(alone.taps), alone.method)
    if not problem.is_linear_phase and problem.reference is None and mask.dimensions == 1 and _needs_phase(mask):
        return _with_free_phase(problem, norm)
    simple = problem.is_plain and problem.is_linear_phase and problem.bound is None and layout.pinned is None
    if norm == "max" and simple and mask.dimensions == 1 and not layout.complex and layout.count:
        result = _by_exchange(problem)
    else:
        accuracy = 3e-3 if mask.dimensions > 1 else 1e-3 if norm == "max" else _ACCURACY
        result = solve_convex(problem, norm=norm, accuracy=accuracy, near=near)
    error = result.verdict.measure(norm)
    matters = not is_negligible(result.verdict) and (mask.weighted or error > 0.01)
    if matters and error > (result.lower_bound or 0) * _GAP**2:
        result = replace(
            result, notes=("The solver stopped short of the optimum, which may be as low as the lower bound.",)
        )
    return result


def _rank(ideal: Ideal) -> tuple[float, float]:
    return max(ideal.verdict.excess, 1), ideal.verdict.error


def _is_optimal(ideal: Ideal) -> bool:
    return ideal.verdict.excess <= 1 and ideal.verdict.error <= (ideal.lower_bound or 0) * _GAP


def _by_exchange(problem: Problem) -> Ideal:
    first = exchange(problem, _ACCURACY)
    if first and _is_optimal(first):
        return first
    results = [result for result in (first, _shorter(problem)) if result]
    if not any(is_negligible(result.verdict) for result in results):
        if problem.layout.count <= limits.FREE_VALUES:
            results.append(solve_convex(problem))
        elif narrowed := exchange(replace(problem, mask=_with_even_gaps(problem.mask)), _ACCURACY):
            results.append(Ideal(problem, narrowed.taps, problem.check(narrowed.taps), "minimax"))
    silence = np.zeros(problem.layout.shape)
    best = min(results, key=_rank, default=None) or Ideal(problem, silence, problem.check(silence), "minimax")
    # A bound from a run that broke down is not to be trusted.
    return replace(best, lower_bound=0.0) if best is first else best


def _shorter(problem: Problem) -> Ideal | None:
    """The best shorter filter, padded with zeros: the answer when the optimum lies below double precision."""
    length, symmetry = problem.layout.shape[0], problem.layout.symmetry
    smallest = 2 if length % 2 == 0 else 1 if symmetry == "even" else 3
    best, good, bad = None, smallest - 2, length
    while bad - good > max(2, good // 25):
        trial = min(2 * good + 2 if good > 0 else smallest, (good + bad) // 2)
        trial += (length - trial) % 2
        result = exchange(Problem(problem.mask, Layout((trial,), symmetry)), 1e-2)
        if result and (best is None or _rank(result) < _rank(best)):
            best = result
        if best and is_negligible(best.verdict):
            break
        sound = result and result.verdict.error <= 1.5 * (result.lower_bound or 0)
        good, bad = (trial, bad) if sound else (good, trial)
    if best is None:
        return None
    taps = np.pad(best.taps, (length - len(best.taps)) // 2)
    note = f"A length of {len(best.taps)} already reaches the precision of the arithmetic; the outer taps are zero."
    return Ideal(
        problem, taps, problem.check(taps), "minimax", 0.0, best.history, (note,) * is_negligible(best.verdict)
    )


def _with_even_gaps(mask: Mask) -> Mask:
    """A stricter mask whose stopbands grow until no gap is wider than the narrowest, so that none can overshoot."""
    narrowest = min((high - low for low, high in mask.gaps), default=0)

    def grown(band: Target) -> Target:
        low, high = band.edges
        for start, end in mask.gaps if band.stops else ():
            low = (start + narrowest if start else 0) if end == band.edges[0] else low
            high = (end - narrowest if end < np.pi else end) if start == band.edges[1] else high
        return replace(band, edges=(low, high), tolerance=lambda w: band.tolerance(np.clip(w, *band.edges)))

    return replace(mask, bands=tuple(map(grown, mask.bands)))


def _needs_phase(mask: Mask) -> bool:
    return any(band.delay is None and not band.stops for band in mask.bands)


def _with_free_phase(problem: Problem, norm: str) -> Ideal:
    """Magnitude alone is not a convex aim. Fix a good phase, solve for that, and take the result's phase next."""
    mask, length = problem.mask, problem.layout.shape[0]
    delays = [band.delay for band in mask.bands if band.delay is not None]
    starts = [np.sinc(np.arange(length) - (np.mean(delays) if delays else (length - 1) // 2))]
    if not delays and (minimum := minimum_phase_taps(mask, length, optimum)) is not None:
        starts.append(minimum)
    results = [solve_convex(replace(problem, reference=start), norm=norm) for start in starts]
    for _ in range(3):
        results.append(solve_convex(replace(problem, reference=min(results, key=_rank).taps), norm=norm))
    best = min(results, key=_rank)
    return replace(best, problem=replace(problem, reference=best.taps), lower_bound=None)
