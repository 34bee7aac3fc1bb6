"""Delimited text: spreadsheets, pyfda, GNU Radio, Intel FIR II and AD9361 files."""

import csv
import itertools
import re

import numpy as np

from tapwright.designer.base import Array
from tapwright.designer.readers.cells import dialect_of, without_comment
from tapwright.designer.readers.heading import Row, heading_of
from tapwright.designer.readers.values import DENOMINATORS, IIR, Found, Unreadable, Wanted, as_number, number
from tapwright.designer.text import shown

_COMPLEX_HEADERS = (["real", "imag"], ["re", "im"], ["i", "q"], ["real", "imaginary"])
_INDEX_HEADERS = ("n", "k", "#", "no", "no.", "nr", "nr.", "idx", "index", "id", "row", "unnamed: 0")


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
        rows = [Row(index, cells) for index, line in lines.items() if (cells := dialect.cells(line))]
    except csv.Error as error:
        raise Unreadable(f"it is not delimited text: {error}") from None
    if (heading := heading_of(rows)) is None:
        return Found({})
    rows = [row for row in rows if row.line >= heading.first_line]
    labels = [row.cells[0].lower().strip(":=") for row in rows] if 0 in heading.ignored else []
    table = [[number(cell, f"line {row.line}") for cell in heading.numbers(row) or row.cells] for row in rows]
    steps = {later.line - row.line: row.line + 1 for row, later in itertools.pairwise(rows)}
    gap = (f"Line {steps[max(steps)]} holds no tap, and is skipped.",) if len(steps) > 1 else ()
    return Found(_filters(table, labels, heading.names, rows, wanted), heading.notes + gap)


def _filters(
    table: list[list[complex]], labels: list[str], header: list[str], rows: list[Row], wanted: Wanted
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
    header = header[: values.shape[1]] if header and header[0] in _INDEX_HEADERS else header
    names = header if len(header) == values.shape[1] else [f"column {index + 1}" for index in range(values.shape[1])]
    kept = [at for at, name in enumerate(names) if not _is_index(values[:, at], name, leads=at == 0 and len(names) > 1)]
    values, names = values[:, kept], [names[at] for at in kept]
    if names in _COMPLEX_HEADERS:
        return {"values": values[:, 0] + 1j * values[:, 1]}
    if (
        any(name in DENOMINATORS and np.count_nonzero(column) > 1 for name, column in zip(names, values.T, strict=True))
        and len(names) > 1
    ):
        raise Unreadable(IIR)
    return {f"{name} ({index})": column for index, (name, column) in enumerate(zip(names, values.T, strict=True), 1)}


def _is_index(column: Array, name: str, *, leads: bool) -> bool:
    """An index counts up by one, and either has a title that says so or `leads` the other columns."""
    whole = len(column) > 1 and np.array_equal(column, np.rint(column.real))
    counts = whole and bool((np.diff(column) == 1).all())
    if name in _INDEX_HEADERS and whole and leads and not counts:
        raise Unreadable(
            f"its {shown(name)} column does not count up by one; a tap is missing, or the rows are out of order"
        )
    return counts and (leads or name in _INDEX_HEADERS)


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
