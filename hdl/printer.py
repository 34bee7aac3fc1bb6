"""Cells as Verilog that a person can read.

Yosys's own writer gives every cell a numbered wire and spreads a register's reset and enable over several. Here the
designer's names are kept, and a cell with one reader is written inside it wherever that cannot change a width.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tapwright.hdl.cells import Bit, Bits, Cell, Net, Netlist

_ARITHMETIC = {"$add": "+", "$sub": "-", "$mul": "*", "$and": "&", "$or": "|", "$xor": "^"}
_COMPARISONS = {"$eq": "==", "$ne": "!=", "$lt": "<", "$le": "<=", "$gt": ">", "$ge": ">="}
_UNARY = {"$neg": "-", "$not": "~", "$reduce_or": "|", "$reduce_bool": "|", "$reduce_and": "&"}
_ROM_ENTRIES_IN_LINE = 4


def print_modules(modules: Mapping[str, Any], top: str, port_order: Sequence[str]) -> str:
    """Two underscores join an inner module's name to the filter's, so that no two filters' modules collide."""
    printed: dict[str, _Module] = {}

    def visit(name: str) -> _Module:
        if name not in printed:
            netlist = Netlist(modules[name], modules)
            children = {cell.kind: visit(cell.kind) for cell in netlist.cells if cell.kind in modules}
            title = top if name == top else f"{top}__{name.partition('.')[2].replace('.', '_')}"
            printed[name] = _Module(title, netlist, children, port_order if name == top else None)
        return printed[name]

    visit(top)
    return "\n".join(printed[name].text() for name in (top, *list(printed)[:-1]))


class _Module:
    def __init__(
        self, title: str, netlist: Netlist, children: Mapping[str, "_Module"], port_order: Sequence[str] | None
    ) -> None:
        self.title, self.netlist, self.children = title, netlist, children
        self._home: dict[Bit, tuple[Net, int]] = {}
        self.ports = {pin: self._port(pin, keep_name=port_order is not None) for pin in port_order or netlist.ports}
        if port_order is None:
            self.ports = dict(
                sorted(
                    self.ports.items(),
                    key=lambda port: (port[1].name not in ("clk", "rst"), netlist.ports[port[0]][0], port[1].name),
                )
            )
        self._inlined = {cell for cell in netlist.cells if self._can_inline(cell)}
        self._nets: dict[Cell, list[Net]] = {}
        self._labels: dict[Cell, str] = {}
        for cell in reversed(netlist.cells):
            self._name(cell)

    def text(self) -> str:
        netlist = self.netlist
        ports = ",\n".join(f"  {netlist.ports[pin][0]} {_declared(net)}" for pin, net in self.ports.items())
        declarations, body = [], []
        for cell in (cell for cell in netlist.cells if cell not in self._inlined):
            clocked = cell.kind == "$dff" or (cell.kind == "$mem_v2" and cell.number("RD_CLK_ENABLE"))
            declarations += [
                f"{'reg' if clocked else 'wire'} {_declared(net)}{self._initial(cell)};" for net in self._nets[cell]
            ]
            if cell.kind in self.children:
                body += self._instance(cell)
            elif cell.kind == "$mem_v2":
                declarations.append(self._array(cell))
                body += self._memory(cell)
            elif cell.kind == "$dff":
                statements = list(self._update(self._nets[cell][0], cell.inputs["D"][: len(self._nets[cell][0].bits)]))
                always = f"always @(posedge {self._bits(cell.inputs['CLK'])})"
                body += (
                    [f"{always} {statements[0]}"]
                    if len(statements) == 1
                    else [always, *(f"  {line}" for line in statements)]
                )
            else:
                body.append(
                    f"assign {self._nets[cell][0].name} = {self._expression(cell, len(self._nets[cell][0].bits))};"
                )
        body += [
            f"assign {net.name} = {self._value(net.bits)};"
            for pin, net in self.ports.items()
            if netlist.ports[pin][0] == "output"
        ]
        lines = (f"  {line}".rstrip() for line in (*declarations, "", *body))
        return "\n".join([f"module {self.title} (", ports, ");", *lines, "endmodule", ""])

    def _port(self, pin: str, *, keep_name: bool) -> Net:
        direction, bits = self.netlist.ports[pin]
        alias = None if keep_name else self.netlist.alias_of(bits, ["i__" if direction == "input" else "o__"])
        name = alias.name if alias else pin if keep_name else "shared" if direction == "input" else "result"
        net = Net(self.netlist.unique(name), bits, bool(alias and alias.signed and alias.bits == bits))
        if direction == "input":
            self._home |= {bit: (net, index) for index, bit in enumerate(bits)}
        return net

    def _can_inline(self, cell: Cell) -> bool:
        """A cell with one reader and no name of its own: a register's next value, or one bit of logic."""
        if cell.kind in self.children or cell.kind in ("$dff", "$mem_v2"):
            return False
        bits = self.netlist.used(cell.result)
        readers = {tuple(self.netlist.readers[bit]) for bit in bits}
        if len(readers) > 1 or len(only := readers.pop()) != 1 or (reader := only[0]) is None:
            return False
        if self._is_next_value(bits, reader):
            return True
        logical = (
            cell.kind in _COMPARISONS
            or cell.kind.startswith("$reduce")
            or all(len(each) == 1 for each in cell.inputs.values())
        )
        return (
            logical
            and len(cell.result) == 1
            and cell.kind not in ("$add", "$sub", "$mul", "$neg")
            and not self.netlist.named[bits[0]]
        )

    def _is_next_value(self, bits: Bits, reader: Cell) -> bool:
        if reader.kind == "$dff":
            return reader.inputs["D"] == bits
        if reader.kind != "$mux" or bits not in (reader.inputs["A"], reader.inputs["B"]):
            return False
        readers = {tuple(self.netlist.readers[bit]) for bit in reader.result}
        return (
            len(readers) == 1
            and len(only := readers.pop()) == 1
            and only[0] is not None
            and self._is_next_value(reader.result, only[0])
        )

    def _name(self, cell: Cell) -> None:
        """Readers are named first, so that a cell with no name can borrow theirs."""
        netlist, self._nets[cell] = self.netlist, []
        if cell.kind in self.children or cell.kind == "$mem_v2":
            self._labels[cell] = netlist.unique(cell.name.lstrip("\\").partition("$")[0])
        for pin, whole in cell.outputs.items():
            bits = whole if cell in self._labels or cell.kind == "$dff" else netlist.used(whole)
            alias = netlist.alias_of(bits)
            if cell in self._labels:
                port = self.children[cell.kind].ports[pin] if cell.kind in self.children else Net("word", ())
                name, alias = f"{self._labels[cell]}_{port.name.removeprefix('o_')}", port
            elif alias:
                name = alias.name + "_q" * (alias.name.startswith(("i__", "o__")) or "_axis_" in alias.name)
            else:
                nearby = [net.name for net in netlist.named[bits[0]]]
                nearby += [
                    net.name for reader in netlist.readers[bits[0]] if reader for net in self._nets.get(reader, ())
                ]
                name = (nearby or ["next"])[0] + ("" if cell in self._inlined else f"_{cell.kind[1:]}")
            net = Net(name if cell in self._inlined else netlist.unique(name), bits, bool(alias and alias.signed))
            self._nets[cell].append(net)
            if cell not in self._inlined:
                self._home |= {bit: (net, index) for index, bit in enumerate(bits)}

    def _initial(self, cell: Cell) -> str:
        """A register that has a reset also starts with that value; the others need none."""
        first = self.netlist.driver.get(cell.inputs["D"][0]) if cell.kind == "$dff" else None
        if (
            first is None
            or first.kind != "$mux"
            or not any(net.name == "rst" for net in self.netlist.named[first.inputs["S"][0]])
        ):
            return ""
        return f" = {self._bits(tuple(self.netlist.initial.get(bit, '0') for bit in cell.result))}"

    def _update(self, register: Net, value: Bits) -> Iterator[str]:
        cell = self._whole(value)
        if cell is None or cell.kind != "$mux":
            yield f"{register.name} <= {self._value(value)};"
            return
        condition, taken, other = self._value(cell.inputs["S"]), cell.inputs["B"], cell.inputs["A"]
        if taken == register.bits:
            condition, taken, other = f"!{self._bits(cell.inputs['S'])}", other, taken
        inner = list(self._update(register, taken))
        nested = len(inner) > 1 or inner[0].startswith("if")
        yield from (
            [f"if ({condition}) begin", *(f"  {line}" for line in inner), "end"]
            if nested
            else [f"if ({condition}) {inner[0]}"]
        )
        if other != register.bits:
            first, *rest = self._update(register, other)
            yield from (f"else {first}", *rest)

    def _whole(self, bits: Bits) -> Cell | None:
        cell = self.netlist.driver.get(bits[0])
        return cell if cell in self._inlined and self._nets[cell][0].bits == bits else None

    def _value(self, bits: Bits) -> str:
        """For the whole right side of an assignment, whose width is that of the bits."""
        return self._expression(cell, len(bits)) if (cell := self._whole(bits)) else self._bits(bits)

    def _expression(self, cell: Cell, width: int) -> str:
        if cell.kind == "$mux":
            return (
                f"{self._bits(cell.inputs['S'])} ? {self._bits(cell.inputs['B'][:width])} : "
                f"{self._bits(cell.inputs['A'][:width])}"
            )
        signed = bool(cell.number("A_SIGNED")) and not cell.kind.startswith("$reduce")
        widened = max(width, *map(len, cell.inputs.values())) > 1
        operands = [
            self._operand(cell.inputs[pin], signed=signed, widened=widened) if pin in cell.inputs else "1'h0"
            for pin in "AB"
        ]
        if cell.kind in _UNARY:
            return f"{_UNARY[cell.kind]}{operands[0]}"
        return f"{operands[0]} {(_ARITHMETIC | _COMPARISONS)[cell.kind]} {operands[1]}"

    def _operand(self, bits: Bits, *, signed: bool, widened: bool) -> str:
        text, home = self._bits(bits), self._home.get(bits[0])
        is_signed = bool(home and home[0].signed and home[0].bits == bits)
        if signed:
            return text if is_signed else f"$signed({text})"
        # Braces make it unsigned, and keep an inner expression at its own width.
        return f"{{{text}}}" if is_signed or (widened and self._whole(bits)) else text

    def _bits(self, bits: Bits) -> str:
        parts, rest = [], list(bits)
        while rest:
            first = rest[0]
            if isinstance(first, str):
                digits = [str(bit) for bit in itertools.takewhile(lambda bit: isinstance(bit, str), rest)]
                count = len(digits)
                parts.append(f"{count}'h{int(''.join(reversed(digits)).replace('x', '0'), 2):x}")
            elif first not in self._home:
                count = 1
                parts.append(f"({self._expression(self.netlist.driver[first], 1)})")
            elif (count := len(list(next(itertools.groupby(rest))[1]))) > 1:
                parts.append(f"{{{count}{{{self._bits((first,))}}}}}")
            else:
                net, start = self._home[first]
                count = len(
                    list(
                        itertools.takewhile(lambda pair: pair[0] == pair[1], zip(rest, net.bits[start:], strict=False))
                    )
                )
                select = (
                    "" if count == len(net.bits) else f"[{start}]" if count == 1 else f"[{start + count - 1}:{start}]"
                )
                parts.append(net.name + select)
            rest = rest[count:]
        return parts[0] if len(parts) == 1 else f"{{{', '.join(reversed(parts))}}}"

    def _instance(self, cell: Cell) -> list[str]:
        child, pins = self.children[cell.kind], cell.inputs | cell.outputs
        connections = [f"  .{net.name}({self._bits(pins[pin])})," for pin, net in child.ports.items()]
        return [f"{child.title} {self._labels[cell]} (", *connections[:-1], connections[-1].rstrip(","), ");"]

    def _array(self, cell: Cell) -> str:
        hint = "(* no_rw_check *) " if cell.number("WR_PORTS") else ""
        return f"{hint}reg [{cell.number('WIDTH') - 1}:0] {self._labels[cell]} [0:{cell.number('SIZE') - 1}];"

    def _memory(self, cell: Cell) -> Iterator[str]:
        name, pins, width, word = self._labels[cell], cell.inputs, cell.number("WIDTH"), self._nets[cell][0].name
        if cell.number("WR_PORTS"):
            yield f"always @(posedge {self._bits(pins['WR_CLK'])})"
            yield (
                f"  if ({self._value(pins['WR_EN'][:1])}) {name}[{self._bits(pins['WR_ADDR'])}] <= "
                f"{self._bits(pins['WR_DATA'])};"
            )
        else:
            content = cell.parameters["INIT"][::-1]
            entries = [
                f"{name}[{at}] = {self._bits(tuple(content[at * width : (at + 1) * width]))};"
                for at in range(cell.number("SIZE"))
            ]
            lines = (
                " ".join(entries[at : at + _ROM_ENTRIES_IN_LINE]) for at in range(0, len(entries), _ROM_ENTRIES_IN_LINE)
            )
            yield from ("initial begin", *(f"  {line}" for line in lines), "end")
        read = f"{name}[{self._bits(pins['RD_ADDR'])}];"
        if not cell.number("RD_CLK_ENABLE"):
            yield f"assign {word} = {read}"
        else:
            enable = "" if pins["RD_EN"] == ("1",) else f"if ({self._value(pins['RD_EN'])}) "
            yield f"always @(posedge {self._bits(pins['RD_CLK'])}) {enable}{word} <= {read}"


def _declared(net: Net) -> str:
    return f"{'signed ' * net.signed}{f'[{len(net.bits) - 1}:0] ' * (len(net.bits) > 1)}{net.name}"
