"""Delimited text: spreadsheets, pyfda, GNU Radio, Intel FIR II and AD9361 files."""

import csv
import re
from typing import NamedTuple

import numpy as np

from tapwright.designer.base import Array
from tapwright.designer.readers.cells import dialect_of, without_comment
from tapwright.designer.readers.values import DENOMINATORS, IIR, Found, Unreadable, Wanted, as_number, number
from tapwright.designer.text import shown

_COMPLEX_HEADERS = (["real", "imag"], ["re", "im"], ["i", "q"], ["real", "imaginary"])
_INDEX_HEADERS = ("", "n", "k", "i", "#", "no", "no.", "nr", "nr.", "idx", "index", "tap", "id", "row", "unnamed: 0")
# A cell that was meant as a number: it must not pass for a title.
_BROKEN_NUMBER = re.compile(r"[-+(]*(\.?\d\S*( [-+*/\d]\S*)*|(nan|inf|infinity|n/?a)\)?|#\S+)", re.I)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(text: str, wanted: Wanted) -> Found:
    lines = {
        index: line for index, raw in enumerate(text.split("\n"), 1) if (line := without_comment(raw)).strip(' \t,;|"')
    }
    if any(re.match(r"\W*(restype|taps)\W", line, re.I) for line in lines.values()) and (found := _gnu_radio(lines)):
        return found
    headed = any(re.search(r"[a-z]\W*,\W*[a-z]", line, re.I) and line.count(",") == 1 for line in lines.values())
    dialect = dialect_of(
        list(lines.values()),
        columns_expected=bool(wanted.column or wanted.dimensions > 1 or headed),
        remedy="pick a column with design.column",
    )
    try:
        rows = [_Row(index, dialect.cells(line)) for index, line in lines.items()]
    except csv.Error as error:
        raise Unreadable(f"it is not delimited text: {error}") from None
    header, rows = _split_header([row for row in rows if row.cells])
    if not rows:
        return Found({})
    while all(len(row.cells) > 1 and not row.cells[0] for row in rows):
        header, rows = header[1:], [_Row(row.line, row.cells[1:]) for row in rows]
    labels = [row.cells[0].lower().strip(":=") for row in rows] if all(is_label(row.cells[0]) for row in rows) else []
    table = [[number(cell, f"line {row.line}") for cell in row.cells[bool(labels) :]] for row in rows]
    return Found(_filters(table, labels, header[bool(labels) :], rows, wanted))


def is_label(cell: str) -> bool:
    return as_number(cell) is None and not _BROKEN_NUMBER.fullmatch(cell)


def _split_header(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """The data start at the first row of numbers; if there is none, at the first row of a label and numbers."""
    for skipped in (0, 1):
        for position, row in enumerate(rows):
            cells = [cell for cell in row.cells[skipped:] if cell]
            # pandas heads an unnamed column with its number, after an empty cell for the index.
            numbered = not row.cells[0] and position + 1 < len(rows) and rows[position + 1].cells[0]
            if cells and not any(map(is_label, cells)) and not numbered:
                return [cell.lower() for cell in rows[position - 1].cells] if position else [], rows[position:]
    return [], []


def _filters(
    table: list[list[complex]], labels: list[str], header: list[str], rows: list[_Row], wanted: Wanted
) -> dict[str, Array]:
    if any(label in DENOMINATORS and np.count_nonzero(row) > 1 for label, row in zip(labels, table, strict=False)):
        raise Unreadable(IIR)
    table = [row for index, row in enumerate(table) if not labels or labels[index] not in DENOMINATORS]
    widths = [len(row) for row in table]
    if len(set(widths)) > 1:
        if len(set(widths[:-1])) == 1 and widths[0] > max(widths[-1], 2) and not labels and wanted.dimensions == 1:
            return {"values": np.concatenate(table)}
        if any(name in DENOMINATORS for name in header):
            raise Unreadable(IIR)
        odd = next(row for row, width in zip(rows, widths, strict=False) if width != widths[0])
        raise Unreadable(
            f"line {odd.line} has {len(odd.cells)} value(s) and line {rows[0].line} has {len(rows[0].cells)}; "
            "fill in or remove the gap"
        )
    values = np.array(table).reshape(len(table), -1 if table and table[0] else 0)
    if wanted.dimensions > 1:
        return {"matrix": values}
    if values.shape[1] > len(values) and (len(values) == 1 or len(header) != values.shape[1]):
        values, header = values.T, labels
    names = header if len(header) == values.shape[1] else [f"column {index + 1}" for index in range(values.shape[1])]
    if values.shape[1] > 1 and _is_index(values[:, 0], names[0]):
        values, names = values[:, 1:], names[1:]
    if names in _COMPLEX_HEADERS:
        return {"values": values[:, 0] + 1j * values[:, 1]}
    if (
        any(name in DENOMINATORS and np.count_nonzero(column) > 1 for name, column in zip(names, values.T, strict=True))
        and len(names) > 1
    ):
        raise Unreadable(IIR)
    return {f"{name} ({index})": column for index, (name, column) in enumerate(zip(names, values.T, strict=True), 1)}


def _is_index(column: Array, name: str) -> bool:
    counts = bool(np.array_equal(np.diff(column), np.ones(len(column) - 1)) and column[0] == np.rint(column[0].real))
    if (
        name in _INDEX_HEADERS[1:]
        and name != "i"
        and not counts
        and np.array_equal(column, np.rint(column.real))
        and name != "tap"
    ):
        raise Unreadable(
            f"its {shown(name)} column does not count up by one; a tap is missing, or the rows are out of order"
        )
    return counts and len(column) > 1


def _gnu_radio(lines: dict[int, str]) -> Found | None:
    rows = {cells[0].lower(): (index, cells[1:]) for index, line in lines.items() if (cells := _loose_cells(line))}
    if "restype" not in rows:
        return None
    if "a" in rows or [cell.lower() for cell in rows["restype"][1]] == ["iir"]:
        raise Unreadable(IIR)
    line, cells = rows.get("taps", (0, []))
    taps = np.array([number(cell, f"line {line}") for cell in cells])
    declared = rows.get("ntaps", (0, []))[1]
    wrong = declared and as_number(declared[0]) != len(taps)
    return Found(
        {"taps": taps},
        (f"ntaps is {shown(declared[0])}, but there are {len(taps)} taps; all are taken.",) if wrong else (),
    )


def _loose_cells(line: str) -> list[str]:
    separator = next((mark for mark in ";\t|" if mark in line.strip(mark + " ")), ",")
    cells = (cell.strip(' "') for cell in line.strip(" ;|,\t").split(separator))
    return [cell.replace(",", ".") for cell in cells]
