"""From counts of bit strings to counts of Tower values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import Clbit, QuantumCircuit

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.intermediate import Type, Value
from qiskit_tower.diagnostics import error


class Measured(NamedTuple):
    """The classical bits that a variable was measured into."""

    type: Type
    layout: Layout
    clbits: tuple[Clbit, ...]


def decode_counts(
    circuit: QuantumCircuit, measured: Sequence[Measured], counts: Mapping[Any, Any]
) -> dict[tuple[Value, ...], Any]:
    """Counts by the measured values. Keys are bit strings, hexadecimal strings or integers.

    Raises:
        TowerError: If nothing was measured, or the counts do not fit the circuit.
    """
    if not measured:
        title = "no variables were measured, so there is nothing to decode"
        raise error("nothing-measured", title, help="call `measure_variables` before running")
    if not isinstance(counts, Mapping):
        title = f"counts must be a mapping from bit strings, not a {type(counts).__name__}"
        advice = "pass the `get_counts()` of one circuit's result, or of a sampler's `data.meas`"
        raise error("bad-counts", title, help=advice)
    positions = [circuit.find_bit(clbit).index for item in measured for clbit in item.clbits]
    decoded = Counter[tuple[Value, ...]]()
    for key, count in counts.items():
        bits, values = _measured_bits(key, positions, circuit), []
        for item in measured:
            values.append(item.layout.decode(bits, item.type))
            bits >>= len(item.clbits)
        decoded[tuple(values)] += count
    return dict(decoded)


def _measured_bits(key: Any, positions: list[int], circuit: QuantumCircuit) -> int:
    registers = str(key).split(" ")
    # `UncomputeByMeasurement` adds a last register, and gives a circuit that cannot decode.
    if [len(bits) for bits in registers[:0:-1]] == [len(own) for own in circuit.cregs] != []:
        del registers[0]
    text, num_clbits = "".join(registers), circuit.num_clbits
    is_bit_string = isinstance(key, str) and not text.startswith("0x")
    try:
        bits = int(text or "0", 2 if is_bit_string else 0)
    except ValueError:
        bits = -1
    if bits < 0:
        raise error("bad-counts", f"{key!r} is not a bit string")
    if is_bit_string and len(text) == len(positions):
        ranks = {position: rank for rank, position in enumerate(sorted(positions))}
        return sum(
            (bits >> ranks[position] & 1) << index for index, position in enumerate(positions)
        )
    width = len(text) if is_bit_string else max(bits.bit_length(), num_clbits)
    if width != num_clbits:
        title = f"the counts have {width} bits, but the circuit has {num_clbits}"
        advice = "decode with the circuit that was run"
        if len(circuit.cregs) > 1:
            advice += "; for several registers, pass a sampler's `join_data().get_counts()`"
        raise error("bad-counts", title, help=advice)
    return sum((bits >> position & 1) << index for index, position in enumerate(positions))
