"""The papers' methods against the papers' figures, as recomputed with linear programs."""

import numpy as np
import pytest
from scipy import integrate
from support import dense_error, lowpass

import tapwright
from benchmarks.solvers import solved
from benchmarks.specs import CIRCLE, FAN, FAN_DIAMOND, INVERSE_SINC, complex_example


def inverse_sinc(**design):
    return solved(tapwright.Spec(band=INVERSE_SINC, design={"taps": 11, "norm": "mean", **design}))


def test_pocs_meets_the_half_band_example_and_stops_promptly_when_it_cannot():
    spec = lowpass(0.4, 0.6, 0.052, 0.052, design={"method": "pocs", "taps": 11})
    assert dense_error(spec, solved(spec).taps) <= 1
    missed = solved(lowpass(0.4, 0.6, 0.05, 0.05, design={"method": "pocs", "taps": 11}))
    assert 0.0508 < missed.verdict.error * 0.05 < 0.052
    assert len(missed.history) < 300


def test_pocs_in_two_dimensions_depends_on_the_support():
    made = tapwright.design(
        tapwright.Spec(band=FAN, design={"method": "pocs", "taps": [11, 11], "support": FAN_DIAMOND})
    )
    f1, f2 = np.meshgrid(*[abs(np.fft.fftfreq(500, 0.5))] * 2, indexing="ij")
    response = abs(np.fft.fft2(made.response, (500, 500)))
    assert np.count_nonzero(made.response) <= 37
    assert max(abs(response - 1)[f1 - f2 >= 0.22].max(), response[f2 - f1 >= 0.22].max()) <= 0.1
    with pytest.raises(tapwright.SpecNotMetError, match=r"0\.1(18|19|2)"):
        tapwright.design(tapwright.Spec(band=FAN, design={"method": "pocs", "taps": [7, 7]}))


def test_the_circular_optimum_comes_with_its_lower_bound():
    summary = tapwright.design(tapwright.Spec(band=CIRCLE, design={"taps": [17, 17], "effort": "quick"})).summary()
    assert 0.0215 < summary["lower_bound"] * 0.05 <= summary["ideal_error"] * 0.05 < 0.0218


def test_a_searched_cube_stops_at_the_coefficient_header(tmp_path):
    bands = [
        {"region": "f1**2 + f2**2 + f3**2 <= 0.04", "deviation": 0.15},
        {"region": "f1**2 + f2**2 + f3**2 >= 0.81", "gain": 0, "deviation": 0.15},
    ]
    summary = tapwright.build(tapwright.Spec(band=bands, design={"method": "pocs", "effort": "quick"}), tmp_path)
    assert summary["files"] == ["design.json", "fir_coeffs.h", "report.html"]
    assert summary["taps"] in ([3, 3, 3], [5, 5, 5])
    assert "stops at its coefficients" in summary["notes"][-1]


def test_pocs_keeps_nyquist_zeros_and_pinned_taps():
    spec = lowpass(
        0.15, 0.35, design={"method": "pocs", "support": "n % 4 != 0 or n == 0", "pinned": {0: 0.25}, "taps": 31}
    )
    taps = tapwright.design(spec).response
    assert list(taps[3::4]) == [0, 0, 0, 0.25, 0, 0, 0]
    assert dense_error(spec, taps) <= 1


def test_pocs_takes_the_users_own_projection():
    spec = lowpass(0.2, 0.5, 0.05, 0.05, design={"method": "pocs", "taps": 21})
    assert tapwright.design(spec).ideal.min() < -0.031
    made = tapwright.design(spec, projections=[lambda taps: taps.clip(-0.03, None)])
    assert made.ideal.min() >= -0.03
    assert dense_error(spec, made.response) <= 1


def test_iterated_window_equals_its_closed_form():
    wanted = np.array(
        [
            integrate.quad(lambda w, n=n: np.cos(n * w) / np.sinc(w / 2 / np.pi), 0, np.pi)[0] / np.pi
            for n in range(-5, 6)
        ]
    )
    taps = inverse_sinc(method="window", window="hamming", iterations=7).taps
    assert np.allclose(taps, wanted * (1 - (1 - np.hamming(11)) ** 7), rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("window", "errors"),
    [
        ("rectangular", [68, 68, 68, 68]),
        ("hann", [147, 60, 64, 67]),
        ("kaiser", [162, 60, 63, 67]),
        ("bartlett", [240, 65, 67, 68]),
        ("hamming", [182, 60, 65, 67]),
    ],
)
def test_window_errors_match_the_table(window, errors):
    history = inverse_sinc(method="window", window=window, iterations=60).history
    assert [history[i - 1] * 1e4 for i in (1, 15, 30, 60)] == pytest.approx(errors, abs=0.7)


def test_window_remarks_each_help_and_none_beats_the_optimum():
    def error(**design):
        return inverse_sinc(**design).verdict.mean_error

    fixed = error(method="window", window="hamming")
    assert len(inverse_sinc(method="window", window="hamming", stop="first_rise").history) == 11
    assert error() == pytest.approx(0.005343, rel=1e-3) == error(method="window", polish=True)
    for design in ({}, {"window": "varying"}, {"window": "hamming", "start": "adjusted"}):
        assert error() < error(method="window", **design) < fixed


@pytest.mark.parametrize(
    ("number", "best"), [("1", 0.004946), ("1, weighted", 0.01359), ("2", 0.0001299), ("3", 0.00351)]
)
def test_complex_optimum(number, best):
    ideal = solved(complex_example(number))
    assert ideal.lower_bound <= ideal.verdict.error == pytest.approx(best, rel=3e-3)


@pytest.mark.parametrize(("start", "reached"), [("least_squares", 0.00536), ("remez", 0.007), ("ifft", 0.008)])
def test_dirichlet_kernels_bring_each_start_near_the_optimum(start, reached):
    ideal = solved(spec := complex_example("1", method="dirichlet", start=start))
    assert 0.004946 < dense_error(spec, ideal.taps) < reached < ideal.history[0] / 2
