"""Adder counts on the multiplierless benchmarks, beside rounding and the published records."""

from collections.abc import Iterator

import numpy as np

import tapwright
from benchmarks.measuring import table, timed
from benchmarks.specs import ADDER_RECORDS, adder_benchmark
from benchmarks.textbook import textbook_taps


def _rows() -> Iterator[list[object]]:
    for name, (*_, record) in ADDER_RECORDS.items():
        taps = textbook_taps(adder_benchmark(name, "normal"))[0]
        cells: list[object] = [np.count_nonzero(taps) - 1 + len(tapwright.adder_graph(taps))]
        for effort in ("normal", "best"):
            summary, seconds = timed(
                lambda name=name, effort=effort: tapwright.design(adder_benchmark(name, effort)).summary()
            )
            cells += [summary["adders"], f"{seconds:.0f}"]
        form = "one section" if len(summary["sections"]) == 1 else f"cascade ({summary['structure']})"
        yield [name, *cells, record, f"{form}, delay {summary['delay']:g}"]


def main() -> None:
    table(["filter", "rounding", "`normal`", "seconds", "`best`", "seconds", "record", "what `best` built"], _rows())
