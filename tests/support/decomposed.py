"""A circuit's cost the slow way, from every gate of every round, independent of the package's."""

from collections import Counter, defaultdict
from math import isclose, pi, remainder
from typing import NamedTuple

TOFFOLIS = ("ccx", "cswap", "ccz")
_BASIC = (*TOFFOLIS, "x", "y", "z", "h", "s", "sdg", "t", "tdg", "ry", "u", "p", "cx", "cz", "swap")


class Figures(NamedTuple):
    toffolis: int
    cnots: int
    gates: int
    measurements: int
    rotations: int
    t_count: int


def figures(cost):
    return Figures(*[getattr(cost, name) for name in Figures._fields])


def unrolled(circuit):
    """Each gate as a name and its bits. A condition comes before its gates, on all their bits."""
    known = {}

    def expand(circuit):
        index = {bit: at for at, bit in enumerate((*circuit.qubits, *circuit.clbits))}
        gates = []
        for part in circuit.data:
            op, on = part.operation, [index[bit] for bit in (*part.qubits, *part.clbits)]
            if part.name in (*_BASIC, "measure", "reset"):
                gates.append((_kind(op), on))
            elif part.name != "barrier":
                if id(op) not in known:
                    bodies, rounds = _inside(op)
                    inner = [gate for body in bodies for gate in expand(body)] * rounds
                    known[id(op)] = op, inner
                gates += [("condition", on)] * (part.name == "if_else")
                gates += [(name, [on[at] for at in bits]) for name, bits in known[id(op)][1]]
        return gates

    return expand(circuit)


def _inside(op):
    if op.name == "annotated":
        (power,) = [modifier.power for modifier in op.modifiers]
        return [(op.base_op if power > 0 else op.base_op.inverse()).definition], abs(power)
    rounds = len(op.params[0]) if op.name == "for_loop" else 1
    return getattr(op, "blocks", None) or [op.definition], rounds


def _kind(op):
    if op.name != "ry":
        return op.name
    eighths = 4 * abs(remainder(op.params[0], pi / 2)) / pi
    return "h" if eighths < 1e-9 else "t" if isclose(eighths, 1) else "ry"


def counted(gates, t_gates_each=7):
    """The figures of what `unrolled` gave."""
    names = Counter(name for name, _ in gates)
    toffolis = sum(names[name] for name in TOFFOLIS)
    return Figures(
        toffolis,
        names["cx"] + names["cz"],
        names.total() - names["measure"] - names["reset"] - names["condition"],
        names["measure"],
        names["ry"],
        t_gates_each * toffolis + names["t"] + names["tdg"],
    )


def depth(gates):
    """The most Toffolis on any path, as `QuantumCircuit.depth` has it with a filter."""
    times = defaultdict(int)
    for name, bits in gates:
        end = max([times[bit] for bit in bits], default=0) + (name in TOFFOLIS)
        times.update(dict.fromkeys(bits, end))
    return max(times.values(), default=0)
