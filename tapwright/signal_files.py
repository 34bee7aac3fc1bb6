"""Signals in WAV, CSV and NPY files, a block at a time. A block has a row for each instant, a column for each lane."""

import contextlib
import csv
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tapwright.designer.base import Array
from tapwright.designer.errors import InputError
from tapwright.designer.fixed_point import Format
from tapwright.designer.readers.cells import Dialect, dialect_of, without_comment
from tapwright.designer.readers.heading import Heading, Row, heading_of, is_label
from tapwright.designer.readers.values import Unreadable, number
from tapwright.designer.text import LEGACY_BYTES, PLAIN_CHARACTERS, encoding_of

_SNIFFED_LINES = 200
_LONGEST_LINE = 1 << 16
_INDEX_HEADERS = ("", "n", "index", "idx", "sample", "t", "time", "#")


@dataclass(frozen=True)
class Source:
    """Blocks of integers, which are raw words, or of floats, which are values. Complex ones take two columns."""

    blocks: Iterator[Array]
    rate: float | None = None
    notes: tuple[str, ...] = ()
    raw: bool = True


def read_wav(path: Path, form: Format, size: int) -> Source:
    """The file's full scale is the format's, as if it came from a converter of that width."""
    import soundfile

    def blocks(file: soundfile.SoundFile) -> Iterator[Array]:
        with file:
            for block in file.blocks(size, dtype="float64", always_2d=True):
                yield (block + (not form.signed)) * 2.0 ** (form.bits - 1 - form.frac)

    try:
        file = soundfile.SoundFile(path)
    except soundfile.SoundFileError as error:
        raise InputError(
            f"{path.name} is not a WAV file that can be read: {getattr(error, 'error_string', error)}"
        ) from None
    depth = int(file.subtype[4:].lstrip("SU")) if file.subtype.startswith("PCM") else 32
    notes = (f"{path.name} has finer samples than {form}, so they were rounded.",) * (depth > form.bits)
    return Source(blocks(file), file.samplerate, notes)


def write_wav(path: Path, blocks: Iterable[Array], form: Format, rate: float) -> None:
    """Raw words, at the top of the narrowest sample that holds them."""
    import soundfile

    if form.bits > 32 or not 1 <= rate < 1 << 31:
        raise InputError(f"a WAV file cannot hold {form.bits}-bit samples at {rate:g} Hz; write .npy or .csv")
    with contextlib.ExitStack() as stack:
        file = None
        for block in blocks:
            depth = next(depth for depth in (16, 24, 32) if form.bits <= depth)
            try:
                file = file or stack.enter_context(
                    soundfile.SoundFile(path, "w", round(rate), block.shape[1], f"PCM_{depth}", format="WAV")
                )
                file.write(((block - (0 if form.signed else 1 << form.bits - 1)) << 32 - form.bits).astype(np.int32))
            except (soundfile.SoundFileError, AssertionError) as error:
                raise OSError(f"the WAV file could not be written ({error})") from None


def open_npy(path: Path) -> Array:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # A damaged header fails in many ways.
        raise InputError(f"{path.name} is not a plain .npy array: {error}") from None
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iufc":
        raise InputError(f"{path.name} does not hold one array of numbers")
    return values


def read_npy(path: Path, _: Format, size: int) -> Source:
    whole = open_npy(path)
    if whole.ndim not in (1, 2):
        raise InputError(f"{path.name} has shape {whole.shape}; give (samples,) or (samples, channels)")

    def blocks() -> Iterator[Array]:
        for start in range(0, len(whole), size):
            # Mapped anew each time, so that the pages already read are let go.
            block = np.ascontiguousarray(open_npy(path)[start : start + size])
            block = block.reshape(len(block), -1)
            yield block.astype(complex).view(float) if np.iscomplexobj(block) else block

    return Source(blocks(), raw=whole.dtype.kind in "iu")


def write_npy(path: Path, blocks: Iterable[Array], form: Format, _: float) -> None:
    count, header = 0, dict[str, Any]()
    with path.open("wb") as file:
        for block in blocks:
            if block.dtype == object and form.bits > 63 + form.signed:
                raise InputError(f"a .npy file cannot hold {form.bits}-bit integers; write .csv")
            block = np.ascontiguousarray(block, float if block.dtype == float else np.int64)
            block = block.view(complex) if form.complex and block.dtype == float else block
            if not header:
                header = {
                    "descr": block.dtype.str,
                    "fortran_order": False,
                    "shape": (0, *block.shape[1:] * (block.shape[1] > 1)),
                }
                np.lib.format.write_array_header_1_0(file, header)
            file.write(block.tobytes())
            count += len(block)
        # The header leaves room for its first axis to grow.
        file.seek(0)
        np.lib.format.write_array_header_1_0(file, header | {"shape": (count, *header["shape"][1:])})


def read_csv(path: Path, _: Format, size: int) -> Source:
    try:
        start = list(itertools.islice(_lines(path), _SNIFFED_LINES))
        headed = any(line.count(",") == 1 and all(map(is_label, line.split(","))) for _, line in start[:5])
        dialect = dialect_of(
            [line for _, line in start], columns_expected=headed, remedy="give its columns a header line"
        )
        rows = [Row(index, dialect.cells(line)) for index, line in start]
        if (heading := heading_of(rows)) is None:
            raise Unreadable("no samples were found in it")
        width = len(heading.numbers(next(row for row in rows if row.line == heading.first_line)))
        indexed = len(heading.names) == width > 1 and heading.names[0].split("(")[0].strip() in _INDEX_HEADERS
        layout = (dialect, heading, width, int(indexed))
        # One fraction anywhere makes the whole file values, so it is read twice.
        raw = all(block.dtype != float for block in _csv_blocks(path, size, *layout))
    except (Unreadable, csv.Error) as error:
        raise InputError(f"{path.name}: {error}") from None
    blocks = (block if raw else block.astype(float) for block in _csv_blocks(path, size, *layout))
    return Source(
        blocks, notes=heading.notes + (f"The first column of {path.name} is taken as an index.",) * indexed, raw=raw
    )


def write_csv(path: Path, blocks: Iterable[Array], *_: object) -> None:
    with path.open("w", newline="\n") as file:
        for block in blocks:
            file.writelines(",".join(map(str, row)) + "\n" for row in block.tolist())


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    with path.open("rb") as probe:
        encoding = encoding_of(probe.read(1 << 16))
    with path.open(encoding=encoding, errors=LEGACY_BYTES) as file:
        for index, raw in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if len(raw) == _LONGEST_LINE:
                raise Unreadable(
                    f"line {index} is past the limit of {_LONGEST_LINE:,} characters; put one instant on each line"
                )
            if (line := without_comment(raw.translate(PLAIN_CHARACTERS))).strip(' \t,;|"\x1a'):
                yield index, line


def _csv_blocks(path: Path, size: int, dialect: Dialect, heading: Heading, width: int, skipped: int) -> Iterator[Array]:
    first = heading.first_line
    lines = (entry for entry in _lines(path) if entry[0] >= first)
    while batch := list(itertools.islice(lines, size)):
        values, whole = [], True
        for index, line in batch:
            if len(cells := heading.numbers(Row(index, dialect.cells(line)))) != width:
                raise Unreadable(f"line {index} has {len(cells)} value(s) and line {first} has {width}")
            values.append([number(cell, f"line {index}") for cell in cells[skipped:]])
            whole = whole and all(cell.lstrip("+-").isdecimal() and len(cell) < 16 for cell in cells[skipped:])
        if (block := np.array(values)).imag.any():
            raise Unreadable("it holds complex numbers; put I and Q in two columns")
        yield block.real.astype(np.int64 if whole else float)
