"""One module of a Yosys JSON netlist: its live cells, who reads each bit, and a name for each cell's output."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from tapwright.designer.spec.names import is_reserved

# A net's number, or "0", "1" or "x". The least significant bit comes first.
Bit: TypeAlias = int | str
Bits: TypeAlias = tuple[Bit, ...]
_OUTPUTS = ("Y", "Q", "RD_DATA")


@dataclass(eq=False)
class Cell:
    name: str
    kind: str
    parameters: dict[str, str]
    inputs: dict[str, Bits]
    outputs: dict[str, Bits]

    def number(self, parameter: str) -> int:
        return int(self.parameters.get(parameter, "0"), 2)

    @property
    def result(self) -> Bits:
        return next(iter(self.outputs.values()))


@dataclass(frozen=True)
class Net:
    name: str
    bits: Bits
    signed: bool = False


class Netlist:
    def __init__(self, module: Mapping[str, Any], modules: Mapping[str, Any]) -> None:
        self.ports = {
            name: (port["direction"], tuple(port["bits"])) for name, port in module["ports"].items() if port["bits"]
        }
        self.aliases = [
            Net(re.sub(r"\$.*", "", name), tuple(net["bits"]), bool(net.get("signed")))
            for name, net in module["netnames"].items()
            if net["bits"] and not name.startswith(("$", "port$"))
        ]
        self.initial: dict[Bit, str] = {}
        for net in module["netnames"].values():
            self.initial |= zip(net["bits"], reversed(net["attributes"].get("init", "")), strict=False)
        self._taken: set[str] = set()
        self.cells = self._live([_cell(name, cell, modules) for name, cell in module["cells"].items()])
        self.driver = {bit: cell for cell in self.cells for bits in cell.outputs.values() for bit in bits}
        self.readers: dict[Bit, list[Cell | None]] = defaultdict(list)
        for reader, bits in self._reads():
            for bit in set(bits):
                self.readers[bit].append(reader)
        self.named: dict[Bit, list[Net]] = defaultdict(list)
        for alias in self.aliases:
            for bit in set(alias.bits):
                self.named[bit].append(alias)

    def used(self, bits: Bits) -> Bits:
        """Without the top bits that nothing reads."""
        return bits[: 1 + max((index for index, bit in enumerate(bits) if self.readers[bit]), default=0)]

    def unique(self, wanted: str) -> str:
        stem = re.sub(r"\W+", "_", wanted.replace("__", "_"))
        stem += "_" * is_reserved(stem) if "axis" not in stem and stem not in ("aclk", "aresetn") else ""
        name = next(
            name
            for count in range(len(self._taken) + 1)
            if (name := f"{stem}_{count}" if count else stem) not in self._taken
        )
        self._taken.add(name)
        return name

    def alias_of(self, bits: Bits, preferred: Sequence[str] = ()) -> Net | None:
        """The designer's name for these bits: one with a `preferred` prefix, else one that is not a link's."""

        def rank(alias: Net) -> tuple[bool, bool, int, str]:
            return (
                not alias.name.startswith(tuple(preferred)),
                "__" in alias.name,
                abs(len(alias.bits) - len(bits)),
                alias.name,
            )

        fitting = [alias for alias in self.named[bits[0]] if alias.bits[: len(bits)] == bits]
        return min(fitting, key=rank, default=None)

    def _reads(self) -> list[tuple[Cell | None, Bits]]:
        leaving: list[tuple[Cell | None, Bits]] = [
            (None, bits) for direction, bits in self.ports.values() if direction == "output"
        ]
        return leaving + [(cell, bits) for cell in self.cells for bits in cell.inputs.values()]

    def _live(self, cells: list[Cell]) -> list[Cell]:
        """The cells that an output depends on, each after those that it reads, as far as loops allow."""
        driver = {bit: cell for cell in cells for bits in cell.outputs.values() for bit in bits}
        stack = [(bit, False) for direction, bits in self.ports.values() if direction == "output" for bit in bits]
        seen, order = set[Cell](), []
        while stack:
            bit, finished = stack.pop()
            if finished:
                order.append(driver[bit])
            elif bit in driver and driver[bit] not in seen:
                seen.add(driver[bit])
                stack += [(bit, True), *((source, False) for bits in driver[bit].inputs.values() for source in bits)]
        return order


def _cell(name: str, cell: Mapping[str, Any], modules: Mapping[str, Any]) -> Cell:
    ports = modules.get(cell["type"], {}).get("ports")
    pins = {pin: tuple(bits) for pin, bits in cell["connections"].items() if bits}
    outputs = {
        pin: bits for pin, bits in pins.items() if (ports[pin]["direction"] == "output" if ports else pin in _OUTPUTS)
    }
    return Cell(
        name, cell["type"], cell["parameters"], {pin: bits for pin, bits in pins.items() if pin not in outputs}, outputs
    )
