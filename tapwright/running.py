"""A file through the bit-true model."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tapwright import signal_files
from tapwright.designer import progress
from tapwright.designer.base import Array
from tapwright.designer.errors import InputError
from tapwright.designer.fixed_point import Format
from tapwright.designer.spec.tables import input_rate
from tapwright.designer.text import read_start
from tapwright.filters import Filter, PathLike, as_path, obtain
from tapwright.image_files import run_frames
from tapwright.output_folder import staged
from tapwright.streaming import Model

_BLOCK = 1 << 15
_CHANNELS = 1024
_KINDS: dict[
    str,
    tuple[Callable[[Path, Format, int], signal_files.Source], Callable[[Path, Iterable[Array], Format, float], None]],
] = {
    ".wav": (signal_files.read_wav, signal_files.write_wav),
    ".npy": (signal_files.read_npy, signal_files.write_npy),
    **dict.fromkeys((".csv", ".tsv", ".txt"), (signal_files.read_csv, signal_files.write_csv)),
}


def run(source: Filter | PathLike, input_path: PathLike, output_path: PathLike) -> dict[str, Any]:
    """Filter each channel of a WAV, CSV, NPY or PNG file. Returns the counts of samples and of overflows."""
    made, reading, writing = obtain(source), as_path(input_path), as_path(output_path)
    kinds = [kind for kind in (*_KINDS, ".png") if kind != (".wav" if made._design.kernel else ".png")]
    for path in (reading, writing):
        if path.suffix.lower() not in kinds:
            raise InputError(f"{path.name}: this filter reads and writes {', '.join(kinds)}")
    read_start(reading, 1)
    if writing.exists() and writing.samefile(reading):
        raise InputError(f"{writing.name} is also the input; name another file for the output")
    job = _Run(made)
    with staged(writing.parent) as scratch:
        (job.frames if made._design.kernel else job.stream)(reading, scratch / writing.name)
    overflows, clipped = (sum(getattr(model, count) for model in job.models) for count in ("overflows", "clipped"))
    counts = {"channels": len(job.models), "samples_in": job.taken, "samples_out": job.given}
    return {"name": made.name, **counts, "overflows": overflows, "clipped": clipped, "notes": job.notes}


class _Run:
    def __init__(self, made: Filter) -> None:
        self.filter, self.design = made, made._design
        self.models: list[Model] = []
        self.notes: list[str] = []
        self.taken = self.given = 0

    def frames(self, reading: Path, writing: Path) -> None:
        self.models = [self.filter.model()]
        self.taken, self.notes = run_frames(self.design, self.models[0], reading, writing)
        self.given = self.taken

    def stream(self, reading: Path, writing: Path) -> None:
        design, rate = self.design, input_rate(self.design.spec)
        source = _KINDS[reading.suffix.lower()][0](reading, design.input, max(_BLOCK // design.interpolate, 1))
        self.notes += source.notes
        # The default sample_rate of 2 only sets the unit of the edges.
        if design.spec.sample_rate == 2 and source.rate is None and writing.suffix.lower() == ".wav":
            raise InputError("a WAV file needs a sample rate; set sample_rate in the spec, or write .npy or .csv")
        if source.rate and design.spec.sample_rate != 2 and abs(source.rate - rate) >= 1:
            self.notes.append(
                f"{reading.name} is at {source.rate:g} Hz, but the filter is for {rate:g} Hz: "
                "every band edge moves by that ratio."
            )
        if (first := next(source.blocks, None)) is None or not first.size:
            raise InputError(f"{reading.name} holds no samples")
        channels, odd = divmod(first.shape[1], design.input.lanes)
        if odd or channels > _CHANNELS:
            wanted = (
                "I and Q take two for each channel"
                if odd
                else f"the limit is {_CHANNELS} channels, with a row for each instant"
            )
            raise InputError(f"{reading.name} has {first.shape[1]} column(s); {wanted}")
        self.models = [self.filter.model() for _ in range(channels)]
        blocks = self._filtered(
            itertools.chain([first], source.blocks), raw=source.raw or writing.suffix.lower() == ".wav"
        )
        _KINDS[writing.suffix.lower()][1](
            writing, blocks, design.output, (source.rate or rate) * design.interpolate / design.decimate
        )

    def _filtered(self, blocks: Iterable[Array], *, raw: bool) -> Iterator[Array]:
        source, form = self.design.input, self.design.output
        for block in blocks:
            results = []
            for model, columns in zip(self.models, np.hsplit(block, len(self.models)), strict=True):
                if block.dtype.kind == "f":
                    columns = model._words(columns[:, 0] + 1j * columns[:, 1] if source.complex else columns)
                results.append(model(columns if source.complex else columns[:, 0]).reshape(-1, form.lanes))
            self.taken, self.given = self.taken + len(block), self.given + len(results[0])
            progress.report(f"{self.taken:,} samples")
            yield np.hstack(results) if raw else np.hstack(results).astype(float) * 2.0**-form.frac
