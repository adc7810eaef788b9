"""A table of constants, held as one large integer for each bit of its entries."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b

from qiskit_tower.pickling import Constant

_DIGIT_OF_BIT = [bytes([48 + (byte >> bit & 1) for byte in range(256)]) for bit in range(8)]


@dataclass(frozen=True, eq=False, repr=False)
class Table(Constant):
    """Bit a of `columns[i]` is bit i of the entry at address a. Tables are equal by content."""

    address_bits: int
    columns: tuple[int, ...]

    @classmethod
    def of(cls, address_bits: int, entries: Sequence[int], width: int) -> "Table":
        """The table that starts with some entries, and has zeros after them."""
        size = (width + 7) // 8
        packed = b"".join([entry.to_bytes(size, "little") for entry in reversed(entries)])
        digits = (
            packed[bit // 8 :: size].translate(_DIGIT_OF_BIT[bit % 8]) for bit in range(width)
        )
        return cls(address_bits, tuple([int(column or b"0", 2) for column in digits]))

    @property
    def length(self) -> int:
        """The address from which on all entries are zero."""
        return max(self.columns, default=0).bit_length()

    @cached_property
    def digest(self) -> str:
        """A hash of the content."""
        digest = blake2b(b"%d" % self.address_bits, digest_size=16)
        for column in self.columns:
            digest.update(b" %x" % column)
        return digest.hexdigest()

    @cached_property
    def _parts(self) -> dict[tuple[int, ...], "Table"]:
        return {}

    def part(self, columns: Sequence[int]) -> "Table":
        """The table of some bits of each entry."""
        key = tuple(columns)
        if key == tuple(range(len(self.columns))):
            return self
        if key not in self._parts:
            self._parts[key] = Table(self.address_bits, tuple([self.columns[at] for at in key]))
        return self._parts[key]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<Table {self.digest}>"
