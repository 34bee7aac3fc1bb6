"""Minimum-phase taps for a magnitude mask: design the squared magnitude with linear phase, then factor it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tapwright.designer import limits
from tapwright.designer.base import Array
from tapwright.designer.layout import Layout
from tapwright.designer.problem import Ideal, Problem
from tapwright.designer.response.mask import Mask, Target


def minimum_phase_taps(mask: Mask, length: int, solve: Callable[[Problem], Ideal]) -> Array | None:
    """None if the squared design would be too long."""
    if 2 * length - 1 > limits.FREE_VALUES:
        return None
    linear = Layout((length | 1,), "even", mask.two_sided)
    scale = solve(Problem(mask, linear)).verdict.error
    # The squared mask depends on the error that will be reached, so the two are brought together in turns.
    for _ in range(4):
        squared = replace(
            mask, bands=tuple(_squared(band, scale) for band in mask.bands), ceiling=mask.ceiling and mask.ceiling**2
        )
        power = solve(Problem(squared, replace(linear, shape=(2 * length - 1,))))
        scale *= np.clip(power.verdict.error, 0.05, 20) ** 0.6
    size = 1 << max(16, (256 * length).bit_length())
    spectrum = np.fft.fft(np.roll(np.pad(power.taps, (0, size - len(power.taps))), 1 - length)).real
    spectrum += 1.001 * max(-spectrum.min(), 1e-15 * spectrum.max(), 1e-300)
    cepstrum = np.fft.ifft(np.log(spectrum))
    cepstrum[0] /= 2
    cepstrum[size // 2 :] = 0
    taps = np.fft.ifft(np.exp(np.fft.fft(cepstrum)))[:length]
    return taps if mask.two_sided else taps.real


def _squared(band: Target, scale: float) -> Target:
    def limit(w: Array, side: int) -> Array:
        return np.asarray(np.maximum(abs(band.gain(w)) + side * scale * band.tolerance(w), 0) ** 2)

    return replace(
        band,
        gain=lambda w: (limit(w, 1) + limit(w, -1)) / 2,
        tolerance=lambda w: np.maximum((limit(w, 1) - limit(w, -1)) / 2, 1e-14),
        weighted=False,
    )
