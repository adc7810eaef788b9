"""Variables as views of wires: copies, moves and swaps are free until something is written."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ONE, Bits, Form, form, forms, only_wire, renamed

# A variable's bit, by name and position.
BitName = tuple[str, int]


class Bindings:
    """The bits of each variable, and how many holders each wire has.

    A wire is written only for its sole holder; any other holder gets a copy first. Under a control
    the views describe the case where it is 1. Every gate takes the control, so nothing happens in
    the other case, and `settle` makes the views of both cases agree again.
    """

    def __init__(self, logic: Logic) -> None:
        self.logic = logic
        self.bits: dict[str, Bits] = {}
        self.released: set[int] = set()  # Wires that are zero if the program's assertions hold.
        self._holders: Counter[int] = Counter()
        self._pinned: list[Form] = []

    def hold(self, bits: Bits) -> None:
        """Count one more holder for the wires of some bits."""
        self._holders.update([wire for bit in bits for wire in bit])

    def drop(self, bits: Bits) -> None:
        """Count one holder less."""
        holders = self._holders
        for bit in bits:
            for wire in bit:
                holders[wire] -= 1

    def pin(self, bits: Bits) -> None:
        """Hold bits until the end of the innermost `pinning`."""
        self.hold(bits)
        self._pinned += bits

    @contextmanager
    def pinning(self) -> Iterator[None]:
        """The extent of `pin`."""
        outer, self._pinned = self._pinned, []
        yield
        self.drop(self._pinned)
        self._pinned = outer

    def bind(self, name: str, bits: Bits) -> None:
        """Give a variable new bits."""
        self.unbind(name)
        self.bits[name] = bits
        self.hold(bits)

    def unbind(self, name: str) -> None:
        """Forget a variable, if it is bound."""
        self.drop(self.bits.pop(name, ()))

    def among(self, names: Iterable[str | int]) -> dict[str, Bits]:
        """The bound variables among some names, in a fixed order."""
        bound = [name for name in names if isinstance(name, str) and name in self.bits]
        return {name: self.bits[name] for name in sorted(bound)}

    def restore(self, names: Iterable[str | int], saved: Mapping[str, Bits]) -> None:
        """Put the named variables back to what `among` gave."""
        for name in self.among(names):
            self.unbind(name)
        for name, bits in saved.items():
            self.bind(name, bits)

    def residue(self) -> list[int]:
        """The released wires, which only a false assertion leaves at 1."""
        return sorted([wire for wire in self.released if not self._holders[wire]])

    def _sole_wire(self, bit: Form) -> int | None:
        wire = only_wire(bit)
        if wire is None or self._holders[wire] != 1 or wire in self.logic.garbage:
            return None
        self.logic.changing([wire])
        return wire

    def take(self, bit: Form, control: Form, blank: int | None = None) -> int:
        """Trade a held bit for a held wire that may be written. A copy goes to `blank` if given."""
        wire = self._sole_wire(bit)
        if wire is None:
            wire = blank or self.logic.wires(1)[0]
            self.logic.xor(wire, control, bit)
            self.drop([bit])
            self._holders[wire] += 1
        elif 0 in bit:
            self.logic.xor(wire, control)
        return wire

    def own(self, name: str, control: Form) -> list[int]:
        """Put a variable on wires that it may write."""
        bits = self.bits[name]
        wires = [sum(bit) for bit in bits]
        if self._are_plain(bits, wires):
            self.logic.changing(wires)
        else:
            wires = [self.take(bit, control) for bit in bits]
            self.bits[name] = forms(wires)
        return wires

    def _are_plain(self, bits: Bits, wires: list[int]) -> bool:
        """Whether the bits are just these wires, and their sole holders."""
        holders, garbage = self._holders, self.logic.garbage
        alone = [wire for wire in wires if holders[wire] == 1 and wire not in garbage]
        return 0 not in alone and forms(alone) == bits

    def release(self, wires: Sequence[int]) -> None:
        """Let go of held wires that should be zero now."""
        self.drop(forms(wires))
        self.released.update(wires)

    def clear(self, bits: Bits, expected: Bits, control: Form) -> None:
        """Un-assign held bits. Unless the forms prove it right, a wire keeps any difference."""
        for bit, other in zip(bits, expected, strict=True):
            if bit != other:
                wire = self._sole_wire(bit)
                if wire is None:
                    (wire,) = self.logic.wires(1)
                    self.logic.xor(wire, control, bit ^ other)
                else:
                    self.logic.xor(wire, control, other ^ (bit & ONE))
                self.released.add(wire)
            self.drop([bit])

    def settle(
        self,
        homes: Mapping[BitName, int | None],
        control: Form,
        blanks: Collection[int] = (),
        first_local: int = 0,
    ) -> None:
        """Move bits to their home wires, and those without one to any other wire of their own.

        `blanks` are homes that the current list of operations has not touched, and wires from
        `first_local` up are touched by no other list. Such a wire is renamed rather than moved.
        """
        homes = {
            bit: home
            for bit, home in homes.items()
            if not home or self._holders[home] != 1 or self.bits[bit[0]][bit[1]] != {home}
        }
        views = {name: list(self.bits[name]) for name in dict(homes.keys())}

        def at_home(bit: BitName) -> bool:
            return only_wire(views[bit[0]][bit[1]]) == homes[bit]

        wires: dict[BitName, int] = {}
        renaming: dict[int, int] = {}
        # The last holder of a wire keeps it, so bits that are at home go last.
        for bit in sorted(homes, key=at_home):
            blank = homes[bit] if homes[bit] in blanks else None
            wire = self.take(views[bit[0]][bit[1]], control, blank)
            self._holders[wire] -= 1
            if blank and wire != blank and wire >= first_local:
                renaming[wire], wire = blank, blank
            wires[bit] = wire
        if renaming:
            self.logic.ops[:] = renamed(self.logic.ops, renaming)
        self._permute(wires, homes, control)
        for (name, position), wire in wires.items():
            views[name][position] = form(wire)
            self._holders[wire] += 1
            self.released.discard(wire)
        self.bits.update(views)

    def _permute(
        self, wires: dict[BitName, int], homes: Mapping[BitName, int | None], control: Form
    ) -> None:
        tenants = {wire: bit for bit, wire in wires.items()}
        for bit, home in homes.items():
            wire = wires[bit]
            if home is None or home == wire:
                continue
            self.logic.exchange(wire, home, control)
            del tenants[wire]
            if home in tenants:
                wires[tenants[home]], tenants[wire] = wire, tenants[home]
            else:
                self.released.add(wire)
            wires[bit], tenants[home] = home, bit


def bit_homes(wires: Mapping[str, Sequence[int | None]]) -> dict[BitName, int | None]:
    """Homes for `settle`, from those of whole variables."""
    return {(name, at): wire for name, homes in wires.items() for at, wire in enumerate(homes)}
