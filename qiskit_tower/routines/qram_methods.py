"""Three constructions of a qRAM access, on the qubits that `qram_qubits` describes.

Unary iteration is from Babbush et al. (Phys. Rev. X 8, 041015), here without measurements. The
swap network is from Low, Kliuchnikov and Schaeffer (Quantum 8, 1375). Both leave the routing
qubits at zero whatever `route` and `unroute` say, so neighbours that share must use one method.
Neither has a use for the sums of shared reads.
"""

from collections.abc import Callable, Iterator, Sequence

from qiskit_tower.routines.bucket_brigade import QRAMQubits, bucket_brigade, qram_qubits
from qiskit_tower.routines.multi_controlled_x import flip
from qiskit_tower.routines.routine import Primitive, QRAMShape

Method = Callable[[QRAMShape], list[Primitive]]


def routed(shape: QRAMShape) -> list[Primitive]:
    """The bucket brigade, under any number of controls."""
    extra = shape.controls - 2
    if extra <= 0:
        return list(bucket_brigade(shape))
    qubits = qram_qubits(shape)
    root = flip(qubits.controls, qubits.routing[0], qubits.routing[1:])
    gates = []
    for name, places in bucket_brigade(shape._replace(controls=2)):
        gates += root if places[0] == 0 else [Primitive(name, tuple([q + extra for q in places]))]
    return gates


def unary_iteration(shape: QRAMShape) -> list[Primitive]:
    """Visit the cells in turn, with one routing qubit for each address bit."""
    qubits = qram_qubits(shape)
    root, spare, gather = None, qubits.routing, []
    if shape.controls == 1:
        root = qubits.controls[0]
    elif shape.controls:
        root, spare = spare[0], spare[1:]
        gather = flip(qubits.controls, root, spare)

    def visit(flag: int, addresses: range) -> list[Primitive] | None:
        cell = addresses[0] - shape.skipped - 1
        return _transfer(shape, qubits, flag, cell) if len(addresses) == 1 else None

    return [
        *gather,
        *_walk(shape, qubits.address, root, spare, visit),
        *gather,
        *_lent_sums(shape, qubits),
    ]


def swap_network(shape: QRAMShape) -> list[Primitive]:
    """Swap the addressed cell to the front, in one layer for each address bit, and back again."""
    qubits = qram_qubits(shape)
    valid, spare = qubits.routing[0], qubits.routing[1:]
    gates = list(
        _walk(shape, qubits.address, None, spare, lambda flag, _: [Primitive("cx", (flag, valid))])
    )
    if shape.controls:
        gates += flip([*qubits.controls, valid], spare[0], spare[1:], qubits.data)
        valid, spare = spare[0], spare[1:]
    unused = iter(spare)
    fronts = {shape.skipped + 1 + cell: cell for cell in range(shape.cells)}
    for bit in qubits.address:
        pairs = [(fronts[at - 1], fronts[at]) for at in fronts if at & 1 and at - 1 in fronts]
        # Each pair of cells has its own copy of the bit. The copies double in each step.
        copies = [bit, *(next(unused) for _ in pairs[1:])]
        for at in range(1, len(copies)):
            gates.append(Primitive("cx", (copies[at ^ 1 << at.bit_length() - 1], copies[at])))
        for control, (low, high) in zip(copies, pairs, strict=False):
            lanes = zip(_cell(shape, qubits, low), _cell(shape, qubits, high), strict=True)
            gates += [Primitive("cswap", (control, *lane)) for lane in lanes]
        fronts = {at >> 1: fronts.get(at & ~1, cell) for at, cell in fronts.items()}
    return [
        *gates,
        *_transfer(shape, qubits, valid, 0),
        *reversed(gates),
        *_lent_sums(shape, qubits),
    ]


def _lent_sums(shape: QRAMShape, qubits: QRAMQubits) -> list[Primitive]:
    """What the bucket brigade's pairs leave on the data that has no sum beside it."""
    lanes = range(shape.width - shape.shared - shape.lent, shape.width - shape.shared)
    return [
        Primitive(
            "ccx", (*[_cell(shape, qubits, cell - at)[lane] for at in (1, 0)], qubits.data[lane])
        )
        for cell in range(1, shape.cells, 2)
        for lane in lanes
    ]


def _cell(shape: QRAMShape, qubits: QRAMQubits, cell: int) -> range:
    return qubits.memory[cell * shape.width : (cell + 1) * shape.width]


def _transfer(shape: QRAMShape, qubits: QRAMQubits, flag: int, cell: int) -> list[Primitive]:
    """Swap or copy between a cell and the data, where `flag` is 1."""
    lanes = enumerate(zip(_cell(shape, qubits, cell), qubits.data, strict=True))
    swapped = shape.width - shape.reads
    return [Primitive("cswap" if at < swapped else "ccx", (flag, *lane)) for at, lane in lanes]


def _walk(
    shape: QRAMShape,
    address: Sequence[int],
    flag: int | None,
    spare: Sequence[int],
    visit: Callable[[int, range], list[Primitive] | None],
    start: int = 0,
) -> Iterator[Primitive]:
    """Walk the subtree of addresses from `start`, where `flag`, if any, says the address is in it.

    `visit` is offered each subtree that is full of cells, and gives its gates or None to go on.
    """
    first, last, size = shape.skipped + 1, shape.skipped + shape.cells, 1 << len(address)
    full = flag is not None and first <= start and start + size - 1 <= last
    if flag is not None and full and (gates := visit(flag, range(start, start + size))) is not None:
        yield from gates
        return
    *lower, bit = address
    middle = start + size // 2
    child, rest = (bit, spare) if flag is None else (spare[0], spare[1:])
    # `enter` sets the child for the upper half, and `turn` switches it between the halves.
    enter = [] if flag is None else [Primitive("ccx", (flag, bit, child))]
    turn = Primitive("x", (bit,)) if flag is None else Primitive("cx", (flag, child))
    yield from enter
    if first < middle:
        yield turn
        yield from _walk(shape, lower, child, rest, visit, start)
        yield turn
    if middle <= last:
        yield from _walk(shape, lower, child, rest, visit, middle)
    yield from enter
