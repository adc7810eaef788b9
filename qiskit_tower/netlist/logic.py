"""Build netlists from AND and XOR, with constants folded and equal products shared."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from qiskit_tower.netlist.forwarding import forward
from qiskit_tower.netlist.operations import (
    ONE,
    ZERO,
    Bits,
    Conjugate,
    Exchange,
    Form,
    Op,
    Owner,
    Xor,
    form,
    trivial_product,
)
from qiskit_tower.netlist.pruning import conjugate, prune

# A longer form gets a wire, or each gate that reads it would pay that many CNOTs.
_LONGEST_FORM = 4


@dataclass
class Frame:
    """A compute block and its action while they are built. `fresh`: the compute block's wires."""

    fresh: range
    compute: list[Op] = field(default_factory=list)
    action: list[Op] = field(default_factory=list)
    products: list[frozenset[Form]] = field(default_factory=list)
    disturbed: list[int] = field(default_factory=list)


class Logic:
    """The netlist of one unit. XOR is free: it only joins forms. AND takes a wire and a Toffoli.

    Whatever makes garbage must run in the compute block of a `frame`, which cleans it up.
    """

    def __init__(self, owner: Owner, optimize: bool = True) -> None:
        self.owner = owner
        self.ops: list[Op] = []
        self.next_wire = 1
        self.garbage: set[int] = set()
        self.nested_work = self.carries = 0  # What `ripple.py` rations.
        self._optimize = optimize
        self._frames: list[Frame] = []
        self._products: dict[frozenset[Form], tuple[Form, int]] = {}
        self._changed_at: dict[int, int] = {}

    def wires(self, count: int) -> list[int]:
        """New wires."""
        self.next_wire += count
        return list(range(self.next_wire - count, self.next_wire))

    def garbage_wires(self, count: int) -> list[int]:
        """New wires that only the end of the frame may change again."""
        wires = self.wires(count)
        self.garbage.update(wires)
        return wires

    def xor(self, target: int, left: Form, right: Form = ONE, linear: Form = ZERO) -> None:
        """target ^= left · right ^ linear. A control goes on the left."""
        product = trivial_product(left, right)
        if product is None:
            self.ops.append(Xor(self.owner, target, left, right, linear))
        elif product != linear:
            self.ops.append(Xor(self.owner, target, ZERO, ZERO, product ^ linear))

    def exchange(self, first: int, second: int, control: Form) -> None:
        """Swap two wires where `control` is 1."""
        if control:
            self.ops.append(Exchange(self.owner, first, second, control))

    def product(self, left: Form, right: Form, linear: Form = ZERO) -> Form:
        """left · right ^ linear."""
        if (trivial := trivial_product(left, right)) is not None:
            return trivial ^ linear
        # Negating a factor changes a product only by the other factor, so all four share a gate.
        plain_left, plain_right = left - ONE, right - ONE
        rest = linear ^ (right if 0 in left else ZERO) ^ (plain_left if 0 in right else ZERO)
        key = frozenset((plain_left, plain_right))
        if self._optimize and key in self._products:
            known, made_at = self._products[key]
            inputs = plain_left | plain_right | known
            if all(self._changed_at.get(wire, 0) <= made_at for wire in inputs):
                return known ^ rest
        (wire,) = self.garbage_wires(1)
        self.ops.append(Xor(self.owner, wire, left, right, linear))
        self._products[key] = (form(wire) ^ rest, wire)
        self._frames[-1].products.append(key)
        return form(wire)

    def conjunction(self, bits: Iterable[Form]) -> Form:
        """The AND of any number of bits."""
        distinct = dict.fromkeys(bits)
        if ZERO in distinct or any(bit ^ ONE in distinct for bit in distinct):
            return ZERO
        result = ONE
        for bit in distinct:
            result = self.product(result, bit)
        return result

    def select(self, condition: Form, if_set: Bits, if_clear: Bits) -> list[Form]:
        """A multiplexer: one AND for each bit that may differ."""
        pairs = zip(if_set, if_clear, strict=True)
        return [self.product(condition, one ^ zero, zero) for one, zero in pairs]

    def copy(self, bit: Form) -> Form:
        """The bit on a wire of its own."""
        (wire,) = self.garbage_wires(1)
        self.xor(wire, bit)
        return form(wire)

    def shortened(self, bits: Bits) -> list[Form]:
        """The same bits, none of them a long form."""
        return [self.copy(bit) if len(bit) > _LONGEST_FORM else bit for bit in bits]

    def changing(self, wires: Iterable[int]) -> None:
        """Forget the products of wires that are about to be written."""
        self._changed_at.update(dict.fromkeys(wires, self.next_wire))

    @contextmanager
    def into(self, ops: list[Op]) -> Iterator[None]:
        """Send operations to another list."""
        outer, self.ops = self.ops, ops
        yield
        self.ops = outer

    @contextmanager
    def frame(self) -> Iterator[Frame]:
        """Build a compute block, then after `act` its action; on leaving, undo the former."""
        frame = Frame(range(self.next_wire, self.next_wire))
        self._frames.append(frame)
        with self.into(frame.compute):
            yield frame
        self._frames.pop()
        for key in frame.products:
            self._products.pop(key, None)
        self.garbage.difference_update(frame.fresh)
        ops = self._close(frame)
        frame.disturbed = [wire for op in ops for wire in op.writes if wire in frame.fresh]
        self.ops += ops

    def act(self) -> None:
        """End the compute block of the innermost frame and start its action."""
        frame = self._frames[-1]
        frame.fresh = range(frame.fresh.start, self.next_wire)
        self.ops = frame.action

    def _close(self, frame: Frame) -> list[Op]:
        compute, action, fresh = frame.compute, frame.action, frozenset(frame.fresh)
        if not fresh and not compute:
            return action
        if not self._optimize:
            return [Conjugate(compute, action, fresh)]
        if len(action) == 1 and isinstance(inner := action[0], Conjugate):
            compute, action = [*compute, *inner.compute], list(inner.action)
            fresh |= inner.temporaries
        return conjugate(*forward(prune(compute, action), action, fresh), fresh)
