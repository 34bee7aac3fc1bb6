"""What one adder can make of two odd numbers, and numbers as signed digits."""

from functools import lru_cache


@lru_cache(maxsize=1 << 15)
def reachable(first: int, second: int, limit: int) -> frozenset[int]:
    """The odd values below `limit` that are one adder away from both.

    The relation is symmetric: c is reachable from a and b exactly when b is reachable from a and c.
    """
    values = [even // (even & -even) for even in (first + second, abs(first - second)) if even]
    for shifted, other in ((first * 2, second), (second * 2, first)):
        while shifted - other < limit:
            values += (shifted + other, abs(shifted - other))
            shifted *= 2
    return frozenset(value for value in values if value < limit)


def digit_count(value: int) -> int:
    """The nonzero digits of the canonical signed-digit form."""
    return (value ^ 3 * value).bit_count()


def halves(value: int) -> tuple[int, int]:
    """Two odd numbers, one adder from `value`, that share its signed digits evenly."""
    digits, rest, weight = [], value, 1
    while rest:
        digit = 2 - rest % 4 if rest % 2 else 0
        digits += [digit * weight] * abs(digit)
        rest, weight = (rest - digit) // 2, weight * 2
    low, high = abs(sum(digits[: len(digits) // 2])), sum(digits[len(digits) // 2 :])
    return low, high // (high & -high)
