"""Reading a table of constants."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from qiskit_tower.netlist.comparison import is_zero
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ONE, ZERO, Bits, Form, TableRead, constant, form
from qiskit_tower.routines.table import Table


def lookup(logic: Logic, address: Bits, entries: Sequence[int], width: int) -> list[Form]:
    """The entry at an address of any width, or 0 past the end. Entries lie below 2^width."""
    needed = max(len(entries) - 1, 0).bit_length()
    # Address = offset XOR the mask of each distinct bit that is 1.
    offset, masks = 0, dict[Form, int]()
    for position, bit in enumerate(address[:needed]):
        offset |= (0 in bit) << position
        if bit - ONE:
            masks[bit - ONE] = masks.get(bit - ONE, 0) | 1 << position
    bits = list(masks)
    for position, bit in enumerate(bits):
        # A negated bit stays negated, so that the zeros past the end stay at the end.
        if (masks[bit] & -masks[bit]) & offset:
            bits[position], offset = bit ^ ONE, offset ^ masks[bit]
    in_range = is_zero(logic, address[needed:])
    if not bits or in_range == ZERO:
        entry = entries[offset] if offset < len(entries) else 0
        return [in_range if bit else ZERO for bit in constant(entry, width)]

    table = _table(_Same(tuple(entries)), width, offset, tuple(masks.values()))
    if len(bits) == 1:
        second = logic.product(in_range, bits[0])
        choices = (ZERO, in_range ^ second, second, in_range)
        return [choices[column] for column in table.columns]
    ones = (1 << (1 << len(bits))) - 1
    result = [in_range if column else ZERO for column in table.columns]
    varying = [at for at, column in enumerate(table.columns) if column not in (0, ones)]
    if varying:
        wires = logic.garbage_wires(len(varying))
        controls = () if in_range == ONE else (in_range,)
        logic.ops.append(TableRead(logic.owner, table.part(varying), controls, bits, wires))
        for at, wire in zip(varying, wires, strict=True):
            result[at] = form(wire)
    return result


@dataclass(frozen=True, eq=False)
class _Same:
    """Entries as a key that is never read."""

    entries: tuple[int, ...]

    def __hash__(self) -> int:
        return id(self.entries)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.entries is self.entries


@lru_cache(maxsize=256)
def _table(source: _Same, width: int, offset: int, masks: tuple[int, ...]) -> Table:
    """The entries that an address with some constant or repeated bits can reach."""
    entries: Sequence[int] = source.entries
    if offset or masks != tuple([1 << bit for bit in range(len(masks))]):
        addresses = [offset]
        for mask in masks:
            addresses += [address ^ mask for address in addresses]
        entries = [entries[address] if address < len(entries) else 0 for address in addresses]
    return Table.of(len(masks), entries[: 1 << len(masks)], width)
