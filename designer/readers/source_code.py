"""Arrays in C, MATLAB, Python and VHDL source, and MATLAB's .fcf listings."""

import re

import numpy as np

from tapwright.designer.base import Array
from tapwright.designer.readers.values import DENOMINATORS, IIR, Found, Unreadable, Wanted, from_words, number

_COMMENTS = re.compile(r"/\*[\s\S]*?(?:\*/|\Z)|//.*|^[ \t]*--.*|[%#].*|\.\.\..*\n")
_OPENING = re.compile(r"(?:=|\A)\s*(?:[\w.]{1,40}\(\s*)?([\[{])|:=\s*(\()")
_DECLARATION = re.compile(r"(\w+)\s*(?:\[([^\]\[]*)\])?(?:\s*\[[^\]\[]*\])*\s*$")
_CLOSING = {"[": "]", "{": "}", "(": ")"}


def has_array(text: str) -> bool:
    return bool(_OPENING.search(_COMMENTS.sub(" ", text)))


def read_arrays(text: str, wanted: Wanted) -> Found:
    code, filters, notes, start = _COMMENTS.sub(" ", text), dict[str, Array](), list[str](), 0
    sizes = dict(
        re.findall(r"\b(\w+)\s*=\s*(\d{1,9})\s*;", code) + re.findall(r"#\s*define\s+(\w+)\s+(\d{1,9})\b", text)
    )
    while opening := _OPENING.search(code, start):
        before, bracket = code[max(start, opening.start() - 200) : opening.start()], opening[1] or opening[2]
        body, start = _bracketed(code, opening.end(), bracket)
        declared = (
            re.search(r"constant\s+(\w+)()[^;]*$", before, re.I) if bracket == "(" else _DECLARATION.search(before)
        )
        name, size = declared.groups() if declared else (f"list {len(filters) + 1}", None)
        if re.match(r"\s*[-+*/]|\s*\.[*/]|\s*\)\s*[*/]", code[start:].split("\n")[0]):
            raise Unreadable(f"{name} is part of an expression; work it out, and save the numbers alone")
        width = re.search(r"(?:int|q)(\d+)_t\b[^;]*$", before, re.I)
        taps = _values(body, name, bracket == "{", width and -(-int(width[1]) // 8) * 8, wanted)
        size = sizes.get(size.strip(), size.strip()) if size else ""
        if size.isdecimal() and len(size) < 10 and int(size) != len(taps):
            notes.append(f"{name} is declared with {size} entries but has {len(taps)}; all {len(taps)} are taken.")
        if name.lower() in DENOMINATORS and (filters or _OPENING.search(code, start)):
            if np.count_nonzero(taps) > 1 or not np.array_equal(taps.flat[:1], [1]):
                raise Unreadable(IIR)
        else:
            filters[name if name not in filters else f"{name} ({len(filters) + 1})"] = taps
    if "arm_fir" in text and any(not np.array_equal(taps, taps[::-1]) for taps in filters.values()):
        notes.append("The file is for CMSIS-DSP, which stores taps last first, so their order was reversed.")
        filters = {name: taps[::-1] for name, taps in filters.items()}
    return Found(filters, tuple(notes))


def _bracketed(code: str, start: int, bracket: str) -> tuple[str, int]:
    depth = 1
    for found in re.finditer(f"[{re.escape(bracket + _CLOSING[bracket])}]", code[start:]):
        depth += 1 if found[0] == bracket else -1
        if not depth:
            return code[start : start + found.start()], start + found.end()
    raise Unreadable(f"a list has no closing {_CLOSING[bracket]}; the file may be cut short")


def _values(body: str, name: str, is_c: bool, width: int | None, wanted: Wanted) -> Array:
    body = re.sub(r"\(\s*[a-z_]\w*\s*\)|\b(?:np|numpy)\.\w+|\b\d+\s*=>", "", body, flags=re.I)
    body = re.sub(
        r"(?<=[\d.])\s*([-+])\s+(?=[\d.][\d.e+-]{0,40}[ij]\b)|(?<=[\d.])\s+([-+])(?=[\d.][\d.e+-]{0,40}j\b)",
        r"\1\2",
        body,
    )
    nested = re.search(r"[\[{]", body)
    rows = (
        re.findall(r"[\[{]([^\[\]{}]*)[\]}]", body)
        if nested
        else re.split(";", body)
        if wanted.dimensions > 1
        else [body]
    )
    if re.search(r",\s*,", body):
        raise Unreadable(f"{name} has two commas with no value between them")
    table = [
        [_value(item, name, is_c, width, wanted) for item in re.split(r"[\s,;]+", row) if item]
        for row in rows
        if row.strip()
    ]
    if len({len(row) for row in table}) > 1:
        raise Unreadable(f"the rows of {name} differ in length")
    if (
        not nested
        and wanted.dimensions == 1
        and all(len(row.replace(",", " ").split()) > 1 for row in body.split(";", 2)[:2])
        and ";" in body
    ):
        raise Unreadable(f"{name} is a matrix; for a kernel give the spec an [image] table or regions")
    return np.array(table if nested or wanted.dimensions > 1 else table[0] if table else [])


def _value(item: str, name: str, is_c: bool, width: int | None, wanted: Wanted) -> complex:
    if digits := re.fullmatch(r"(-?0x[0-9a-f]{1,16})[ul]*", item.lower()):
        return from_words([int(digits[1], 16)], width, wanted)[0]
    if is_c and re.fullmatch(r"-?0[0-7]{1,20}", item):
        return int(item, 8)
    return number(re.sub(r"(?<=[\d.])[ful]{1,3}$", "", item, flags=re.I) if is_c else item, name)


def read_fcf(text: str, _: Wanted) -> Found:
    if (form := re.search(r"coefficient format:[ \t]*(\w+)", text, re.I)) and form[1].lower() != "decimal":
        raise Unreadable(f"its coefficient format is {form[1]}; export it from MATLAB as Decimal")
    blocks: dict[str, list[complex]] = {}
    heading = ""
    for line_number, line in enumerate(text.split("\n"), 1):
        line = line.partition("%")[0].strip()
        if line.endswith(":"):
            heading = line[:-1].lower()
            if "denominator" in heading or "sos" in heading:
                raise Unreadable(IIR)
            heading += f" ({len(blocks) + 1})" * (heading in blocks)
        elif line:
            blocks.setdefault(heading, []).append(number(line, f"line {line_number}"))
    if any(name.startswith("quantized") for name in blocks):
        blocks = {name: taps for name, taps in blocks.items() if not name.startswith("reference")}
    return Found({name: np.array(taps) for name, taps in blocks.items()})
