"""Coefficient files from other tools. The content decides the format; only bare hex needs its suffix."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tapwright.designer import limits
from tapwright.designer.base import Array
from tapwright.designer.errors import InputError
from tapwright.designer.readers.arrays import read_mat, read_npy
from tapwright.designer.readers.memory_files import read_coe, read_mif, read_readmemh
from tapwright.designer.readers.source_code import has_array, read_arrays, read_fcf
from tapwright.designer.readers.tables import read_table
from tapwright.designer.readers.values import Found, Unreadable, Wanted
from tapwright.designer.text import PLAIN_CHARACTERS, decode, read_bytes

_BINARY_READERS = {b"\x93NUMPY": read_npy, b"MATLAB ": read_mat}
# In order: a test on the lower-case text, the suffixes that also choose the reader, and the reader.
_TEXT_READERS: list[tuple[Callable[[str], object], tuple[str, ...], Callable[[str, Wanted], Found]]] = [
    (re.compile(r"(coefdata|memory_initialization_vector)\s*=").search, (".coe",), read_coe),
    (re.compile(r"\bcontent\s+begin\b").search, (".mif",), read_mif),
    (re.compile(r"^[ \t\w]{0,20}(numerator|sos matrix):[ \t]*$", re.M).search, (".fcf",), read_fcf),
    (lambda _: False, (".hex", ".mem", ".memh", ".vmem"), read_readmemh),
    (has_array, (".h", ".c"), read_arrays),
    (lambda _: True, (), read_table),
]


def read_coefficients(path: Path, wanted: Wanted) -> tuple[Array, tuple[str, ...]]:
    """One filter's values as the file has them, unscaled, with notes on how it was read."""
    try:
        found = _read(path, wanted)
        return _checked(_picked(found.filters, wanted), wanted), found.notes
    except Unreadable as error:
        raise InputError(f"{path.name}: {error}") from None


def _read(path: Path, wanted: Wanted) -> Found:
    data = read_bytes(path, limits.COEFFICIENT_FILE_BYTES)
    for magic, binary_reader in _BINARY_READERS.items():
        if data.startswith(magic) and b"\0" in data:
            return binary_reader(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise Unreadable("it is a workbook or an archive; save the taps as CSV or .npy")
    text = decode(data, path.name).translate(PLAIN_CHARACTERS)
    if not text.strip():
        raise Unreadable("the file is empty")
    if re.search(r"\w{200}|\s{5000}", text):
        raise Unreadable("it has a word or a blank stretch past the limit; this is not a coefficient file")
    lowered = text.lower()
    return next(reader for test, suffixes, reader in _TEXT_READERS if test(lowered) or path.suffix.lower() in suffixes)(
        text, wanted
    )


def _picked(filters: dict[str, Array], wanted: Wanted) -> Array:
    choices: dict[str, Array] = {}
    for name, values in filters.items():
        if wanted.dimensions == 1 and values.ndim == 2 and min(values.shape) > 1:
            choices |= {
                f"{name}[{index}]": part
                for index, part in enumerate(values if len(values) < values.shape[1] else values.T, 1)
            }
        elif values.size:
            choices[name] = values
    if not choices:
        raise Unreadable("no taps were found in it; it is empty, or in no format that is known")
    every = list(choices.values())
    if wanted.column is None and all(np.array_equal(values, every[0]) for values in every):
        return every[0] if len(every) == 1 or every[0].size > 1 else np.concatenate(every)
    if wanted.column is None or wanted.column > len(every):
        names = ", ".join(list(choices)[:6]) + ", ..." * (len(every) > 6)
        raise Unreadable(
            f"it holds {len(every)} filter(s): {names}. Pick one with design.column = 1 to {len(every)}; "
            "or, if it is a kernel, give the spec an [image] table or regions"
        )
    return every[wanted.column - 1]


def _checked(values: Array, wanted: Wanted) -> Array:
    values = np.atleast_1d(np.squeeze(values) if wanted.dimensions == 1 else values).astype(complex)
    if not np.isfinite(values).all():
        raise Unreadable(f"tap {np.flatnonzero(~np.isfinite(values))[0]} is NaN or infinite")
    if values.ndim != wanted.dimensions:
        raise Unreadable(f"its taps have {values.ndim} dimension(s), and the spec has {wanted.dimensions}")
    if values.size > limits.TAPS:
        raise Unreadable(f"it has {values.size:,} taps, and the limit is {limits.TAPS:,}")
    if not values.any():
        raise Unreadable("every tap is zero")
    return values if values.imag.any() else values.real
