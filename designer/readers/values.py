"""What a reader finds in a file, and numbers as other tools write them."""

import cmath
import re
from dataclasses import dataclass

from tapwright.designer.base import Array
from tapwright.designer.text import shown

IIR = "it holds an IIR filter (it has a denominator), and Tapwright builds FIR filters only"
DENOMINATORS = ("a", "den", "denominator", "sos")
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:[ij]|[-+]{_REAL}[ij])?", re.ASCII)


class Unreadable(Exception):
    """Says what is wrong with a file, and the remedy; the file's name is added to it."""


@dataclass(frozen=True)
class Wanted:
    """What the spec says about a file: the word width of its integers, and how many dimensions its taps have."""

    bits: int | None = None
    signed: bool = True
    dimensions: int = 1
    column: int | None = None


@dataclass(frozen=True)
class Found:
    """The filters in a file by name, and anything that the user should know about how it was read."""

    filters: dict[str, Array]
    notes: tuple[str, ...] = ()


def as_number(text: str) -> complex | None:
    # Python puts brackets around a complex number. Around a real one they may be an accountant's minus.
    if "(" in text and not re.search("[ij]", text, re.I):
        return None
    plain = re.sub(
        r"(?<=[\d.])\s*([-+])\s*(?=[\d.].*[ij]$)",
        r"\1",
        text.strip().lower().removeprefix("(").removesuffix(")").strip(),
    )
    plain = plain.replace("+-", "-")
    return complex(plain.replace("d", "e").replace("i", "j")) if len(plain) < 400 and _NUMBER.fullmatch(plain) else None


def number(text: str, where: str) -> complex:
    value = as_number(text)
    if value is not None and cmath.isfinite(value):
        return value
    if value is not None or re.fullmatch(r"[-+(]*(nan|inf|infinity|n/?a|1\.#\w+)\b.*", text.strip().lower()):
        raise Unreadable(f"{where} holds {shown(text.strip())}; no value may be NaN or infinite")
    remedy = "write a negative number with a minus sign" if "(" in text else "correct or remove it"
    raise Unreadable(f"{where} holds {shown(text.strip())}, which is not a number; {remedy}")


def word(text: str, radix: int, where: str) -> int:
    if len(text) > 70 or not re.fullmatch(r"-?[0-9a-z_]+", text.lower()):
        raise Unreadable(f"{where} holds {shown(text)}, which is not a number in base {radix}")
    try:
        return int(text, radix)
    except ValueError:
        raise Unreadable(f"{where} holds {shown(text)}, which is not a number in base {radix}") from None


def from_words(words: list[int], width: int | None, wanted: Wanted) -> list[int]:
    """Two's complement words as integers. Some tools extend the sign to a whole hex digit, and some do not."""
    width = width or wanted.bits
    if width is None:
        raise Unreadable(
            'it does not say how wide its words are; set fixed.coefficients to their format, such as "Q1.15"'
        )
    if not 0 < width <= 64:
        raise Unreadable(f"its word width is {width}, and the limit is 64")
    values = []
    for each in words:
        extended = each.bit_length() % 4 == 0 and (each >> width - 1) + 1 == 1 << max(each.bit_length() - width + 1, 0)
        if each >> width > 0 and not extended:
            raise Unreadable(f"the word {each:X} does not fit {width} bits; check the width, or fixed.coefficients")
        low = each & (1 << width) - 1
        values.append(each if each < 0 else low - (low >> width - 1 << width) if wanted.signed else low)
    return values
