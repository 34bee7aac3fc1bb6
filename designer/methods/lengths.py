"""The search for the shortest length that meets a mask."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from tapwright.designer.problem import Ideal
from tapwright.designer.response.mask import Mask


def estimate_length(mask: Mask, *, odd: bool = False) -> int:
    """Kaiser's formula on the hardest gap: only a place to start from."""

    def edge(index: int, end: int) -> tuple[float, float, float]:
        band = mask.ordered[index]
        w = np.array([band.edges[end]])
        return band.edges[end], abs(band.gain(w)[0]), band.tolerance(w)[0]

    steps = [(edge(low, 1), edge(high, 0)) for low, high in itertools.pairwise(range(len(mask.bands)))]
    if odd and not mask.two_sided:
        w, gain, tolerance = edge(0, 0)
        steps.append(((-w, -gain, tolerance), (w, gain, tolerance)))
    longest = 5.0
    for (low, low_gain, low_tolerance), (high, high_gain, high_tolerance) in steps:
        if high > low and (jump := abs(high_gain - low_gain)) > low_tolerance + high_tolerance:
            attenuation = 20 * math.log10(jump / math.sqrt(low_tolerance * high_tolerance))
            longest = max(longest, max(attenuation - 13, 3) / (2.324 * (high - low)) + 1)
    return math.ceil(min(longest, 1e15))


class Ladder:
    """One kind of filter at every allowed length, each designed at most once.

    Within each of the `families` (one parity, say) a longer filter is no worse. Between them nothing is assumed.
    A length passes when it meets the mask with an error within `room`.
    """

    def __init__(
        self, design: Callable[[int], Ideal], families: Sequence[range], estimate: int, room: float = 1
    ) -> None:
        self._design, self._estimate, self._room = design, estimate, room
        self.families = [family for family in families if family]
        self.tried: dict[int, Ideal] = {}

    def at(self, length: int) -> Ideal:
        if length not in self.tried:
            self.tried[length] = self._design(length)
        return self.tried[length]

    def passes(self, length: int) -> bool:
        verdict = self.at(length).verdict
        return verdict.met and (verdict.error <= self._room or self.at(length).problem.mask.weighted)

    def shortest(self) -> int | None:
        best = None
        for family in self.families:
            if best is None:
                best = self._search(family, self._estimate)
            elif (shorter := range(family.start, min(family.stop, best), family.step)) and self.passes(shorter[-1]):
                best = self._search(shorter, shorter[-1])
        return best

    def lengths_from(self, length: int) -> list[int]:
        return sorted(other for family in self.families for other in family if other >= length)

    def closest(self) -> Ideal:
        """The best of those tried, for saying how near the search came."""
        return min(self.tried.values(), key=lambda ideal: (max(ideal.verdict.excess, 1), ideal.verdict.error))

    def _search(self, family: range, start: int) -> int | None:
        failing, passing = -1, len(family)
        index = min(max((start - family.start) // family.step, 0), len(family) - 1)
        seen: list[tuple[int, float]] = []
        while passing - failing > 1:
            length, verdict = family[index], self.at(family[index]).verdict
            failing, passing = (failing, index) if self.passes(length) else (index, passing)
            seen.append((length, math.log(min(max(verdict.error / self._room, 1e-300), 1e300))))
            excess = seen[-1][1]
            earlier = [level for other, level in seen if 2 * other <= length]
            if passing == len(family) and length > 4 * self._estimate + 60 and earlier and excess > min(earlier) - 0.2:
                return None
            # The error's logarithm falls about evenly with the length.
            slope = (seen[-2][1] - excess) / (length - seen[-2][0]) if len(seen) > 1 else 7 / (length + 4)
            guess = length + excess / slope if slope > 0 else length * (0.5 if passing == index else 2)
            if len(seen) > 4 and passing == len(family):
                guess = max(guess, length * (1 + 0.02 * 2 ** (len(seen) - 4)))
            index = math.ceil((min(max(guess, length / 2), 2 * length + 8) - family.start) / family.step)
            if len(seen) > 4 and len(seen) % 2 and passing < len(family):
                index = (max(failing, passing // 2) + passing) // 2
            index = min(max(index, failing + 1), passing - 1)
        return family[passing] if passing < len(family) else None
