"""Memory images: AMD .coe, Intel .mif and $readmemh."""

import re

import numpy as np

from tapwright.designer import limits
from tapwright.designer.readers.values import Found, Unreadable, Wanted, from_words, number, word
from tapwright.designer.text import shown

_MIF_RADIXES = {"hex": 16, "dec": 10, "uns": 10, "bin": 2, "oct": 8}


def read_coe(text: str, wanted: Wanted) -> Found:
    # A semicolon ends a statement and starts a comment; but a line may go on with another statement.
    code = "\n".join(
        re.sub(r";(?!\s*(?:radix|coef\w+|memory_\w+)\s*=).*", ";", line) for line in text.lower().split("\n")
    )
    code = re.sub(r"^\s*;", "", code, flags=re.M)
    fields = {name: value.strip() for name, value in re.findall(r"\b(\w+)\s*=([^;=]*)(?:;|\Z)", code)}
    data = fields.get("coefdata", fields.get("memory_initialization_vector"))
    radix = fields.get("radix", fields.get("memory_initialization_radix"))
    if data is None or radix not in ("2", "10", "16"):
        raise Unreadable("a .coe file needs radix = 2, 10 or 16; and coefdata = ...;")
    if stray := re.sub(r"\b\w+\s*=[^;=]*(?:;|\Z)", "", code[code.find(data) + len(data) :]).strip("; \n\t"):
        raise Unreadable(f"{shown(stray)} stands after the semicolon that ends the data; part the values with commas")
    items = data.replace(",", " ").split()
    if radix == "10":
        return Found({"coefdata": np.array([number(item, "coefdata") for item in items])})
    words = [word(item, int(radix), "coefdata") for item in items]
    width = word(fields["coefficient_width"], 10, "coefficient_width") if "coefficient_width" in fields else None
    if width is None and wanted.bits is None and len({len(item) for item in items}) == 1:
        # A full top digit shows that the sign reaches it.
        digits = len(items[0]) * (4 if radix == "16" else 1)
        width = digits if radix == "2" or max(words).bit_length() == digits else None
    return Found({"coefdata": np.array(from_words(words, width, wanted))})


def read_mif(text: str, wanted: Wanted) -> Found:
    code = re.sub(r"--.*|%[^%]*%", " ", text.lower())
    head, _, body = code.partition("begin")
    fields = dict(re.findall(r"\b(\w+)\s*=\s*(\w+)", head))
    radixes = [_MIF_RADIXES.get(fields.get(key, "hex"), 0) for key in ("address_radix", "data_radix")]
    if not {"depth", "width"} <= fields.keys() or not all(radixes) or not re.search(r"\bend\b", body):
        raise Unreadable("a .mif file needs DEPTH, WIDTH, known radixes, and CONTENT BEGIN ... END;")
    depth, width = word(fields["depth"], 10, "DEPTH"), word(fields["width"], 10, "WIDTH")
    if not 0 < depth <= limits.TAPS:
        raise Unreadable(f"DEPTH is {depth:,}, and the limit is {limits.TAPS:,} taps")
    words = np.zeros(depth, object)
    for entry in filter(str.strip, re.split(r"\bend\b", body)[0].split(";")):
        place, _, items = entry.partition(":")
        where = f"the entry {shown(entry.strip())}"
        first, *last = (word(part.strip(), radixes[0], where) for part in place.strip(" \n\t[]").split("..", 1))
        values = [word(item, radixes[1], where) for item in items.split()]
        end = last[0] + 1 if last else first + len(values)
        if not values or not 0 <= first < end <= depth:
            raise Unreadable(f"{where} needs an address below DEPTH, a colon and a value")
        words[first:end] = np.resize(np.array(values, object), end - first)
    return Found({"content": np.array(from_words(list(words), width, wanted))})


def read_readmemh(text: str, wanted: Wanted) -> Found:
    words: list[int] = []
    code = re.sub(r"//.*|/\*[\s\S]*?(?:\*/|\Z)", lambda comment: " " + "\n" * comment[0].count("\n"), text)
    for line_number, line in enumerate(code.split("\n"), 1):
        for item in line.replace(",", " ").split():
            if not item.startswith("@"):
                words.append(word(item, 16, f"line {line_number}"))
            elif word(item[1:], 16, f"line {line_number}") != len(words):
                raise Unreadable(
                    f"line {line_number} jumps to address {shown(item)}; the taps must follow each other from 0"
                )
    return Found({"words": np.array(from_words(words, None, wanted) if words else [])})
