"""A verdict in the spec's own terms: decibels and hertz."""

import math
from dataclasses import dataclass

import numpy as np

from tapwright.designer.base import Array
from tapwright.designer.design import Design
from tapwright.designer.response.check import Verdict, check
from tapwright.designer.response.mask import Mask
from tapwright.designer.spec.tables import Spec


@dataclass(frozen=True)
class BandMargin:
    """One band at its worst `frequency`. `error` is in tolerances, so at most 1 meets it; or weighted."""

    band: str
    asked: str
    reached: str
    error: float
    frequency: tuple[float, ...]
    met: bool
    margin_db: float | None


def recheck(design: Design) -> Verdict | None:
    """The verdict on the quantized filter as a whole; None if the spec has no bands."""
    return check(Mask.of(design.spec), design.response.values / design.gain) if design.spec.band else None


def margins(spec: Spec, verdict: Verdict | None) -> list[BandMargin]:
    """One for each band, then one for the transitions if they are bounded."""
    if verdict is None:
        return []
    rows, scale = [], spec.design.interpolate
    for band, margin in zip(spec.band, verdict.margins, strict=True):
        (key, given), deviation = band.tolerance, margin.deviation / scale
        unit = {"ripple_db": "dB ripple", "attenuation_db": "dB down", "deviation": "deviation", "weight": "weight"}[
            key
        ]
        asked = f"{given:g}" if isinstance(given, float) else str(list(given) if isinstance(given, tuple) else given)
        reached = f"{deviation:.4g} deviation"
        if key == "attenuation_db":
            reached = f"{-_decibels(deviation):.2f} dB down"
        elif (
            key == "ripple_db"
            and isinstance(given, float)
            and (relative := margin.error * math.tanh(given * math.log(10) / 40)) < 1
        ):
            reached = f"{_decibels((1 + relative) / (1 - relative)):.4g} dB ripple"
        place = f"{band.edges[0]:g} to {band.edges[1]:g}" if band.edges else str(band.region)
        rows.append(_row(spec, place, f"{asked} {unit}", reached, margin.error, margin.w, weighted=key == "weight"))
    if gap := verdict.transition:
        limit, peak = _decibels(Mask.of(spec).ceiling or 1) - _decibels(scale), _decibels(gap.deviation / scale)
        rows.append(
            _row(spec, "transitions", f"below {limit:.2f} dB", f"{peak:.2f} dB", gap.error, gap.w, weighted=False)
        )
    return rows


def group_delay(taps: Array, w: Array) -> Array:
    """In samples. It has no meaning where the response is near zero."""
    turn = np.exp(-1j * w)
    response = np.polyval(taps[::-1], turn)
    return np.asarray(
        (np.polyval((taps * np.arange(len(taps)))[::-1], turn) / np.where(response == 0, 1, response)).real
    )


def longest_delay(spec: Spec, taps: Array) -> float:
    """The group delay in samples at the highest rate: its largest in the passbands, if it is not constant."""
    if taps.ndim > 1 or any(np.allclose(taps[::-1].conj(), sign * taps, rtol=0, atol=1e-12) for sign in (1, -1)):
        return (len(taps) - 1) / 2
    w = np.concatenate(
        [band.samples for band in Mask.of(spec).bands if not band.stops] or [np.linspace(-np.pi, np.pi, 513)]
    )
    size = abs(np.polyval(taps[::-1], np.exp(-1j * w)))
    return round(float(group_delay(taps, w[size >= size.max() / 2]).max()), 2)


def _row(
    spec: Spec, band: str, asked: str, reached: str, error: float, w: tuple[float, ...], *, weighted: bool
) -> BandMargin:
    frequency = tuple(round(axis / (2 * math.pi), 9) * spec.sample_rate for axis in w)
    return BandMargin(
        band, asked, reached, error, frequency, weighted or error <= 1 + 1e-10, None if weighted else -_decibels(error)
    )


def _decibels(ratio: float) -> float:
    return 20 * math.log10(min(max(ratio, 1e-20), 1e20))
