"""The bucket-brigade qRAM, as gates and as a closed-form cost.

After Giovannetti, Lloyd and Maccone (PRL 100, 160501), in the circuit form of Arunachalam et al.
(New J. Phys. 17, 123010). The qubits of an access are its controls, the address, the data, any
sums, the cells in order, and the routing qubits.

A shared read takes the cells in pairs, as Winograd's inner product does (IEEE Trans. Comput. 17,
693). For the leaves e, e′ of two cells with the bits c, c′,

    e·c ⊕ e′·c′ = (e ⊕ c′)(e′ ⊕ c) ⊕ c·c′.

The sum of all c·c′ does not depend on the address, so it is computed once for many reads.
"""

from collections import Counter
from collections.abc import Container, Iterator
from functools import lru_cache
from typing import NamedTuple

from qiskit_tower.routines.routine import Bulk, Primitive, QRAMShape


class QRAMQubits(NamedTuple):
    """Where the parts of an access lie among its qubits."""

    controls: range
    address: range
    data: range
    sums: range
    memory: range
    routing: range


def qram_qubits(shape: QRAMShape) -> QRAMQubits:
    """The parts of an access. It has `routing.stop` qubits."""
    sizes = (
        shape.controls,
        shape.address_bits,
        shape.width,
        shape.shared,
        shape.cells * shape.width,
    )
    parts, start = [], 0
    for size in (*sizes, routing_size(shape.skipped + shape.cells)):
        parts.append(range(start, start + size))
        start += size
    return QRAMQubits(*parts)


def routing_size(last_address: int) -> int:
    """The routing qubits for addresses up to the given one: the root, and one for each fork."""
    return 1 + sum((last_address >> bit + 1) + 1 for bit in range(last_address.bit_length()))


def _levels(shape: QRAMShape) -> Iterator[tuple[int, int, bool]]:
    """From the top address bit down: the bit, its forks, and whether the last comes for free.

    While exactly one fork of a level is sure to be reached, the branches taken add up to the
    address bit, so the last of them follows from the others by CNOTs.
    """
    last, top = shape.skipped + shape.cells, shape.address_bits - 1
    for bit in range(top, -1, -1):
        forks = (last >> bit + 1) + 1
        yield bit, forks, not shape.controls and forks == 1 << top - bit


def _route(shape: QRAMShape, qubits: QRAMQubits) -> tuple[list[Primitive], list[int]]:
    """The gates that set the one leaf that the address names, and the leaves by address."""
    spare = iter(qubits.routing)
    nodes = [next(spare)]
    gates = [Primitive(("x", "cx", "ccx")[shape.controls], (*qubits.controls, nodes[0]))]
    for bit, forks, complete in _levels(shape):
        turn = qubits.address[bit]
        pairs = [(node, next(spare)) for node in nodes[:forks]]
        paid = pairs[:-1] if complete else pairs
        gates += [Primitive("ccx", (turn, node, child)) for node, child in paid]
        if complete:
            sources = [turn, *(child for _, child in paid)]
            gates += [Primitive("cx", (source, pairs[-1][1])) for source in sources]
        gates += [Primitive("cx", (child, node)) for node, child in pairs]
        nodes = [qubit for pair in pairs for qubit in pair]
    return gates, nodes


@lru_cache(maxsize=256)
def bucket_brigade(shape: QRAMShape) -> tuple[Primitive, ...]:
    """The gates of an access with at most two controls."""
    qubits = qram_qubits(shape)
    route, leaves = _route(shape, qubits)
    gates = list(route) if shape.route else []
    for cell in range(shape.cells):
        leaf = leaves[shape.skipped + 1 + cell]
        for lane, data in enumerate(qubits.data):
            stored = qubits.memory[cell * shape.width + lane]
            if lane < shape.width - shape.shared - shape.lent or cell == shape.cells // 2 * 2:
                swaps = lane < shape.width - shape.reads
                gates.append(Primitive("cswap" if swaps else "ccx", (leaf, stored, data)))
            elif cell % 2:
                other = leaves[shape.skipped + cell]
                mix = (
                    Primitive("cx", (stored, other)),
                    Primitive("cx", (stored - shape.width, leaf)),
                )
                gates += [*mix, Primitive("ccx", (other, leaf, data)), *mix]
    gates += [
        Primitive("cx", pair) for pair in zip(qubits.sums[::-1], qubits.data[::-1], strict=False)
    ]
    if shape.unroute:
        gates += reversed(route)
    return tuple(gates)


@lru_cache(maxsize=1024)
def bucket_brigade_cost(shape: QRAMShape) -> Counter[str]:
    """How many gates of each name `bucket_brigade` gives."""
    passes = shape.route + shape.unroute
    cost = Counter({("x", "cx", "ccx")[shape.controls]: passes})
    for _, forks, complete in _levels(shape):
        cost["ccx"] += passes * (forks - complete)
        cost["cx"] += passes * forks * (1 + complete)
    pairs = shape.cells // 2 * (shape.shared + shape.lent)
    cost["ccx"] += shape.cells * shape.reads - pairs
    cost["cx"] += 4 * pairs + shape.shared
    cost["cswap"] += shape.cells * (shape.width - shape.reads)
    return cost


def bucket_brigade_depth(shape: QRAMShape, erased: Container[int] | None = None) -> int:
    """A bound on the Toffoli depth of `bucket_brigade`, forwards or backwards.

    With `erased`, measurements take the place of the unrouting and of those lanes.
    """
    # The forks of a level share an address bit, and so take turns. The next level follows one
    # step behind, unless a free fork has to wait for all the others.
    first_leaf = last_leaf = int(shape.controls == 2)
    for _, forks, complete in _levels(shape):
        first_leaf += forks - 1 if complete else 1
        last_leaf = first_leaf + (0 if complete else forks - 1)
    lanes = [lane for lane in range(shape.width) if erased is None or lane not in erased]
    paired = sum([lane >= shape.width - shape.shared - shape.lent for lane in lanes])
    pairs = shape.cells // 2
    # A Toffoli waits for the one before it in its lane, and for the one before it on its leaf.
    transfer = len(lanes) and shape.cells - pairs * (paired == len(lanes)) + len(lanes) - 1
    if len(lanes) < shape.width:
        # A fix-up waits for all the leaves that it names, which pairs do at every cell.
        in_turn = shape.cells * len(lanes) - pairs * paired
        transfer = in_turn if shape.shared + shape.lent else min(in_turn, transfer + len(lanes))
    if erased is not None:
        return shape.route * last_leaf + transfer
    first_cell = min(first_leaf + shape.skipped // 2 + 1, last_leaf)
    routing = (0, last_leaf, first_cell + last_leaf)[shape.route + shape.unroute]
    return routing + transfer


def bucket_brigade_outline(shape: QRAMShape) -> list[Bulk]:
    """What an access reads, the Toffolis on each copy, and those that undo its routing."""
    qubits, swaps = qram_qubits(shape), shape.width - shape.reads
    ands = sum(forks - complete for _, forks, complete in _levels(shape)) + (shape.controls == 2)
    selectors = range(qubits.address.stop if shape.route or shape.unroute else 0)
    whole, paired = ("ccx", shape.cells), ("ccx", shape.cells - shape.cells // 2)
    writes: list[tuple[tuple[str, int], ...]] = [(whole,)] * (
        shape.reads - shape.shared - shape.lent
    )
    writes += [(paired,)] * shape.lent + [(paired, ("cx", 1))] * shape.shared
    return [
        Bulk(selectors, lone_ands=ands * shape.unroute),
        Bulk(qubits.data[:swaps]),
        Bulk(range(qubits.sums.start, qubits.memory.stop)),
        *[Bulk((), *lane) for lane in zip(qubits.data[swaps:], writes, strict=True)],
    ]
