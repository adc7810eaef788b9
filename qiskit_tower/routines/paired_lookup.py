"""The paired lookup: XOR an entry of a table into some qubits.

The low address bits pick an entry within a row. Each bit of a row is an XOR of products of those
bits (its algebraic normal form), and the products are computed once. The high bits walk the rows
by unary iteration (Babbush et al., Phys. Rev. X 8, 041015), in which neighbours share a Toffoli
(Khattar and Gidney, Quantum 9, 1752). With p the flag of two rows and c that of the second,

    p·B ⊕ c·A = (p ⊕ A)(c ⊕ B) ⊕ c ⊕ A·B,

where B is the first row and A their difference. So two rows take one Toffoli for each data bit
(Boyar, Peralta and Pochuev, Theor. Comput. Sci. 235, 2000), and all the A·B make one further row.

The qubits are the controls, the address, the data, a flag for each level, and the products.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from qiskit_tower.diagnostics import error
from qiskit_tower.routines.multi_controlled_x import flip
from qiskit_tower.routines.routine import Bulk, LookupShape, Primitive, Zero
from qiskit_tower.routines.table import Table

# Up to this many address bits, splits are compared by their gates, which see a table's structure.
_WIDEST_TRIED = 12


class _Sum(NamedTuple):
    """XOR the products that the bits of `terms` name into a qubit."""

    terms: int
    target: int


def _set_bits(number: int) -> list[int]:
    return [at for at, digit in enumerate(reversed(f"{number:b}")) if digit == "1"]


def _normal_form(values: int, low: int, size: int) -> int:
    """The coefficients of each row of 2^low bits among `size`, by the Möbius transform."""
    for bit in range(low):
        mask, span = (1 << (1 << bit)) - 1, 2 << bit
        while span < size:
            mask, span = mask | mask << span, 2 * span
        values ^= (values & mask) << (1 << bit)
    return values


def _rows(values: int, low: int, count: int) -> list[int]:
    digits = f"{values:0{count << low}b}"
    return [int(digits[end - (1 << low) : end], 2) for end in range(len(digits), 0, -1 << low)]


class _Split:
    """A table in rows. `pairs[i]` has A and B for each data bit, and `rest` the sum of all A·B."""

    def __init__(self, table: Table, low: int) -> None:
        self.low, self.high = low, table.address_bits - low
        count = 2 * (max(table.length - 1, 0) >> low + 1) + 2
        self.pairs: list[list[tuple[int, int]]] = [[] for _ in range(count // 2)]
        self.rest: list[int] = []
        used = 0
        for column in table.columns:
            rest = column
            if self.high:
                values, rest = _rows(column, low, count), 0
                terms = _rows(_normal_form(column, low, count << low), low, count)
                for at, pair in enumerate(self.pairs):
                    first, second = terms[2 * at], terms[2 * at + 1]
                    pair.append((first ^ second, first))
                    if (first | second) > 1:
                        used |= first | second
                        rest ^= values[2 * at] & ~values[2 * at + 1]
            self.rest.append(_normal_form(rest, low, 1 << low))
            used |= self.rest[-1]
        # Without high bits, every product has the control as a factor, so each needs a qubit.
        given = {0, *(1 << bit for bit in range(low if self.high else 0))}
        products: set[int] = set()
        for term in _set_bits(used):
            while term not in given and term not in products:
                products.add(term)
                term &= term - 1
        self.products = sorted(products)
        self.scratch = self.high + 1 + len(products)


_split = lru_cache(maxsize=64)(_Split)


def lookup_scratch(shape: LookupShape) -> int:
    """How many qubits after the data a lookup needs at zero. Controls do not change that."""
    return _split(shape.table, shape.low).scratch


class _Construction:
    def __init__(self, shape: LookupShape) -> None:
        self.split = split = _split(shape.table, shape.low)
        self.controls = range(shape.controls)
        self.address = range(shape.controls, shape.controls + shape.table.address_bits)
        self.data = range(self.address.stop, shape.ports)
        self.flags = range(shape.ports, shape.ports + split.high + 1)
        self.turns = self.address[::-1]
        self.qubit_of = {term: at for at, term in enumerate(split.products, self.flags.stop)}
        if split.high:
            self.qubit_of |= {1 << bit: self.address[bit] for bit in range(split.low)}
        else:
            self.qubit_of[0] = self.flags[0]

    def steps(self) -> Iterator[Primitive | Zero | _Sum]:
        root = flip(self.controls, self.flags[0], (), [*self.address, *self.data])
        products = [
            self._and(
                self.qubit_of[term & term - 1],
                self.address[(term & -term).bit_length() - 1],
                self.qubit_of[term],
            )
            for term in self.split.products
        ]
        yield from (*root, *products)
        if self.split.high:
            yield self._child(0)
            yield from self._walk(0, 0)
            yield from (self._child(0), Zero(self.flags[1]))
        yield from map(_Sum, self.split.rest, self.data)
        for gate in reversed(products):
            yield gate
            yield Zero(gate.qubits[-1])
        yield from root
        yield Zero(self.flags[0])

    def _and(self, first: int, second: int, target: int) -> Primitive:
        if first == self.flags[0] and not self.controls:
            return Primitive("cx", (second, target))
        return Primitive("ccx", (first, second, target))

    def _child(self, level: int) -> Primitive:
        """Set or clear the flag of the upper half of a subtree."""
        return self._and(self.flags[level], self.turns[level], self.flags[level + 1])

    def _walk(self, level: int, first: int) -> Iterator[Primitive | Zero | _Sum]:
        """A subtree from pair `first` on. Before and after, the next flag is its upper half's."""
        flag, child = self.flags[level : level + 2]
        if level + 1 == self.split.high:
            yield from self._pair(flag, child, self.split.pairs[first])
            return
        middle, grandchild = first + (1 << self.split.high - level - 2), self.flags[level + 2]
        turn, inner = Primitive("cx", (flag, child)), self._child(level + 1)
        yield from (turn, inner)
        yield from self._walk(level + 1, first)
        if middle < len(self.split.pairs):
            yield from (turn, self._and(flag, self.turns[level + 1], grandchild))
            yield from self._walk(level + 1, middle)
            yield from (inner, Zero(grandchild))
        else:
            yield from (inner, Zero(grandchild), turn)

    def _pair(
        self, flag: int, child: int, lanes: list[tuple[int, int]]
    ) -> Iterator[Primitive | _Sum]:
        """The child is copied first, since the two flags then go straight from sum to sum."""
        for data, (difference, first) in zip(self.data, lanes, strict=True):
            if (difference | first) > 1 or difference:
                yield Primitive("cx", (child, data))
            if difference <= first == 1:
                yield Primitive("cx", (flag, data))
        on_flag = on_child = 0
        for data, (difference, first) in zip(self.data, lanes, strict=True):
            if (difference | first) > 1:
                yield from (_Sum(on_flag ^ difference, flag), _Sum(on_child ^ first, child))
                yield Primitive("ccx", (flag, child, data))
                on_flag, on_child = difference, first
        yield from (_Sum(on_flag, flag), _Sum(on_child, child))


def paired_lookup(shape: LookupShape) -> Iterator[Primitive | Zero]:
    """The gates of a lookup, and where its scratch is zero again."""
    construction = _Construction(shape)
    qubit_of = construction.qubit_of
    for step in construction.steps():
        if isinstance(step, _Sum):
            for term in _set_bits(step.terms):
                if term in qubit_of:
                    yield Primitive("cx", (qubit_of[term], step.target))
                else:
                    yield Primitive("x", (step.target,))
        else:
            yield step


def lookup_outline(shape: LookupShape) -> list[Primitive | Zero | Bulk]:
    """The same with each sum in outline. All that the sums read stands with the last of them."""
    construction = _Construction(shape)
    outline: list[Primitive | Zero | Bulk] = []
    terms = end = 0
    for step in construction.steps():
        if not isinstance(step, _Sum):
            outline.append(step)
        elif step.terms:
            constant = step.terms & (0 not in construction.qubit_of)
            gates = ("x", constant), ("cx", step.terms.bit_count() - constant)
            outline.append(Bulk((), step.target, gates))
            terms, end = terms | step.terms, len(outline)
    read = [construction.qubit_of[t] for t in _set_bits(terms) if t in construction.qubit_of]
    return [*outline[:end], *[Bulk((qubit,)) for qubit in read], *outline[end:]]


@lru_cache(maxsize=256)
def lookup_cost(shape: LookupShape) -> Counter[str]:
    """How many gates of each name `paired_lookup` gives, found without listing its CNOTs."""
    cost: Counter[str] = Counter()
    for step in lookup_outline(shape):
        if isinstance(step, Primitive):
            cost[step.name] += 1
        elif isinstance(step, Bulk):
            for name, count in step.gates:
                cost[name] += count
    return +cost


@lru_cache(maxsize=256)
def cheapest_lookup(table: Table, controls: int, most_scratch: int | None) -> LookupShape:
    """The split with the fewest Toffolis, and then qubits, within a cap on scratch.

    Raises:
        TowerError: If no split fits the cap.
    """
    bits, width = table.address_bits, len(table.columns)

    def estimate(low: int) -> int:
        pairs = (max(table.length - 1, 0) >> low + 1) + 1
        return 2 * ((1 << low) - low - 1) + (low < bits) * pairs * (width + 3)

    def fits(low: int) -> bool:
        # Far above the cap, only a table with little content would fit; it is not worth the time.
        if most_scratch is None or (bits > _WIDEST_TRIED and 1 << low > 4 * most_scratch):
            return most_scratch is None
        return _split(table, low).scratch <= most_scratch

    best = next(filter(fits, sorted(range(1, bits + 1), key=estimate)), None)
    if best is None:
        raise error(
            "lookup-scratch",
            f"a lookup with {bits} address bits needs {bits} scratch qubits, "
            f"but only {most_scratch} are allowed",
            help="raise `lookup_scratch`, or `--lookup-scratch` in the command",
        )
    lows = filter(fits, range(max(best - 1, 1), bits + 1)) if bits <= _WIDEST_TRIED else [best]
    shapes = [LookupShape(table, low, controls) for low in lows]
    return min(shapes, key=lambda shape: (lookup_cost(shape)["ccx"], lookup_scratch(shape)))
