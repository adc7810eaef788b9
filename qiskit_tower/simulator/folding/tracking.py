"""Symmetry folding: one branch stands for all m! relabellings of a symmetrized heap.

A folded branch with amplitude a means a / √m! on each relabelling. That is exact while every gate
commutes with relabelling, as Tower code does. So this module follows, from the gates alone, which
qubits may hold an address in a folded heap. Before anything else touches them it expands that
heap, or refuses if the result would not fit.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qiskit_tower.boson.bit_layout import Section
from qiskit_tower.diagnostics import error
from qiskit_tower.simulator.branches import Branches, mask_of
from qiskit_tower.simulator.bytecode import unbound_qubits
from qiskit_tower.simulator.folding.fields import Heap
from qiskit_tower.simulator.folding.heaps import PointerMap
from qiskit_tower.simulator.kernel.bitsliced import ALL_CHECKS, Words
from qiskit_tower.simulator.kernel.relabelling import BROKEN, IN_USE, POINTED_AT
from qiskit_tower.simulator.steps import Qubits, RunBlock, Symmetrize, qubits_of

_SMALLER_HEAP = (
    "use a `heap_size` of about 8 or less, pass `symmetrize=False` if histories need not interfere"
)
_WITNESSES = 128
_NORM_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Cause:
    """Why a heap cannot stay folded, and what the user could do about it."""

    reason: str
    advice: str


_KEEP_OFF = "leave pointers and the heap to Tower statements"
GATE = Cause("a gate that is not a Tower block acts on it or on a pointer into it", _KEEP_OFF)
MEASUREMENT = Cause(
    "it or a pointer into it is measured or reset before the end of the circuit",
    "measure pointers last",
)
DIRTY = Cause("a Tower block starts with scratch or a new variable that is not zero", _KEEP_OFF)
TURNED_OFF = Cause("`fold_symmetry` is off", "turn `fold_symmetry` on")
_ARITHMETIC = Cause("pointers into it meet pointer arithmetic", "give arrays a type of their own")
_LEAK = Cause("cells leak: nothing points to them, yet they are not free", "free every cell")
_STALE = Cause(
    "a block's effect depends on its addresses, as when it follows a pointer to a freed cell",
    "un-assign all copies of a pointer before its cell is freed",
)
_FORGED = Cause("a pointer was set to one of its addresses from outside Tower", _KEEP_OFF)
_MISMATCH = Cause("Tower blocks disagree about which qubits hold it or point into it", _KEEP_OFF)
_TWICE = Cause(
    "it is set up a second time", "build a part that is used again with `initialize=False`"
)
_NOT_EMPTY = Cause("symmetrization is undone while cells are in use", "undo the Tower blocks first")


def opaque_heap(cells: int) -> tuple[str, str]:
    """The cause and the advice for a symmetrization that is too large to run gate by gate."""
    cause = "its control is in superposition, or it has been reduced to plain gates"
    return (
        f"the symmetrization of {cells} heap cells cannot be folded, because {cause}",
        f"run the circuit as Tower built it, {_SMALLER_HEAP}",
    )


@dataclass
class _Footprint:
    """The qubits of a block that hold addresses, by section number.

    `fields` are the pointers in variables and statics, `emptied` those that the block un-assigns,
    and `columns` the pointers in heap cells, as the heap and the offset in a cell.
    """

    fields: dict[int, list[Qubits]] = field(default_factory=lambda: defaultdict(list))
    columns: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    heaps: dict[int, Heap] = field(default_factory=dict)
    emptied: set[Qubits] = field(default_factory=set)

    @classmethod
    def of(cls, step: RunBlock) -> "_Footprint":
        block, layout, found = step.block, step.block.layout, cls()

        def add(pointers: list[tuple[int, int]], start: int) -> list[Qubits]:
            added = []
            for offset, number in pointers:
                qubits = step.qubits[start + offset : start + offset + layout.spaces[number].bits]
                found.fields[number].append(qubits)
                added.append(qubits)
            return added

        certain = not (step.ones or step.zeros)
        for slot, qubits in zip(block.slots, block.slot_qubits, strict=True):
            added = add(layout.pointers(slot.type), qubits.start)
            if certain and not (slot.bound_before if step.inverted else slot.bound_after):
                found.emptied.update(added)
        for section in block.sections:
            run, pointers = block.section_qubits[section.number], layout.pointers(section.type)
            for address in range(1, section.space.statics + 1) if pointers else ():
                add(pointers, run.start + section.cell_offset(address))
            if section.space.heap:
                heap = Heap(section, step.qubits[run.start + section.head_offset : run.stop], False)
                found.heaps[section.number] = heap
                for offset, number in pointers:
                    found.columns[number].append((heap.qubits[0], offset))
        return found


@dataclass
class Folding:
    """What is folded in one state.

    `heaps` holds the folded heaps, and others whose cells may point into those. `roots` holds the
    pointers outside heaps that may do so. `canonical` says that no block ran since relabelling.
    """

    branches: Branches
    heaps: dict[int, Heap] = field(default_factory=dict)
    roots: dict[Qubits, int] = field(default_factory=dict)
    canonical: bool = True
    ever_folded: bool = False

    def on(self, branches: Branches) -> "Folding":
        """The same folding, for a copy or a part of the state."""
        return replace(self, branches=branches, heaps=dict(self.heaps), roots=dict(self.roots))

    def restore(self, earlier: "Folding") -> None:
        """Go back to a copy."""
        self.branches, self.heaps, self.roots = earlier.branches, earlier.heaps, earlier.roots
        self.canonical = earlier.canonical

    @property
    def folded(self) -> list[int]:
        """The folded heaps."""
        return [key for key, heap in self.heaps.items() if heap.folded]

    def check_norm(self) -> None:
        """A last guard: any flaw in folding that lets different branches merge shows here.

        Raises:
            TowerError: if a state that has been folded is no longer normalised.
        """
        if not self.ever_folded:
            return
        norm = self.branches.weight()
        if abs(norm - 1) > _NORM_TOLERANCE:
            raise error(
                "cannot-fold",
                f"the folded state has squared norm {norm:.6g}, so it cannot be right",
                help="check that all gates are unitary, or simulate a small heap with "
                "`fold_symmetry=False`",
            )

    def _map(self) -> PointerMap:
        return PointerMap(list(self.heaps.values()), self.roots)

    def expand(self, key: int, cause: Cause) -> None:
        """Stop folding a heap, if it still is.

        Raises:
            TowerError: if the state would not fit the memory budget.
        """
        if key not in self.folded:
            return
        section = self.heaps[key].section
        heap = f"the symmetrized heap of {section.space.heap} `{section.name}` cells"
        title = f"{heap} must be unfolded, because {cause.reason}"
        self._map().expand(self.branches, key, title, f"{cause.advice}, {_SMALLER_HEAP}")
        self._forget(key)
        self.canonical = False

    def _forget(self, key: int) -> None:
        self.roots = {root: target for root, target in self.roots.items() if target != key}
        for other, heap in list(self.heaps.items()):
            columns = frozenset(column for column in heap.columns if column[1] != key)
            self.heaps[other] = heap._replace(folded=heap.folded and other != key, columns=columns)
            if not (self.heaps[other].folded or columns):
                del self.heaps[other]

    def _addresses(self, key: int, roots: Iterable[Qubits], holders: Iterable[Heap] = ()) -> bool:
        """Whether some pointers, or the columns of some heaps, may lead into a heap."""
        heaps = {key: self.heaps[key]._replace(columns=frozenset())}
        heaps.update({heap.qubits[0]: heap for heap in holders})
        found = PointerMap(list(heaps.values()), dict.fromkeys(roots, key)).survey(self.branches)
        return any(finding & (POINTED_AT | BROKEN) for finding in found.values())

    def _release_root(self, root: Qubits, cause: Cause) -> None:
        if root in self.roots and self._addresses(self.roots[root], [root]):
            self.expand(self.roots[root], cause)
        self.roots.pop(root, None)

    def _release_heap(self, key: int, cause: Cause) -> None:
        targets = [target for _, target in self.heaps[key].columns] if key in self.heaps else []
        for target in (key, *sorted(targets)):
            self.expand(target, cause)

    def release(self, qubits: Iterable[int], cause: Cause) -> None:
        """Make some qubits mean the same on a branch as on all that it stands for."""
        if not self.heaps:
            return
        touched = set(qubits)
        for key in [key for key, heap in self.heaps.items() if not touched.isdisjoint(heap.qubits)]:
            self._release_heap(key, cause)
        for root in [root for root in self.roots if not touched.isdisjoint(root)]:
            self._release_root(root, cause)

    def canonicalize(self, order: Callable[[int], Any] | None = None) -> None:
        """Give equal labels to branches that may merge.

        Labels that a user will see need an `order`, which ranks the roots by their first qubit.
        """
        if order is not None:
            self.roots = dict(sorted(self.roots.items(), key=lambda item: order(item[0][0])))
            self.heaps = dict(sorted(self.heaps.items(), key=lambda item: order(item[0])))
            self.canonical = False
        while self.heaps and not self.canonical:
            leaking = self._map().canonicalize(self.branches, in_turn=order is not None)
            self.canonical = not leaking
            for key in leaking:
                self.expand(key, _LEAK)

    def is_uncertain(self, qubits: Iterable[int]) -> bool:
        """Whether some qubits may differ between the relabellings of a branch."""
        runs = [*self.roots, *(heap.qubits for heap in self.heaps.values())]
        return not {qubit for run in runs for qubit in run}.isdisjoint(qubits)

    def randomize(self, rows: Words, random: np.random.Generator) -> None:
        """Replace each row by one of the basis states that it stands for."""
        pointers = self._map()
        for key in self.folded:
            pointers.randomize(rows, key, random)

    def symmetrize(self, step: Symmetrize, keep_folded: bool) -> bool:
        """Apply a symmetrization gate without its gates, if the input allows."""
        section = step.section
        run, ancillas = step.qubits[section.head_offset : section.bits], step.qubits[section.bits :]
        if not run:
            return False
        self.release(ancillas, GATE)
        if step.inverted:
            done = not self.branches.occupied(ancillas) and self._clear(section, run)
            self.release(run, _NOT_EMPTY)
            return done
        self.release(run, _TWICE)
        if self.branches.occupied(run + ancillas):
            return False
        self.branches.assign(mask_of(run), _rising_free_list(section, run))
        if section.space.heap > 1:
            self.heaps[run[0]] = Heap(section, run, folded=True)
            self.ever_folded |= keep_folded
            if not keep_folded:
                self.expand(run[0], TURNED_OFF)
        return True

    def _clear(self, section: Section, run: Qubits) -> bool:
        """Take a folded heap back to zero, if it is empty and nothing points into it."""
        key = run[0]
        if key not in self.folded or not _alike(self.heaps[key], Heap(section, run, True)):
            return False
        findings = self._map().survey(self.branches)
        if findings[key] & (IN_USE | POINTED_AT) or any(f & BROKEN for f in findings.values()):
            return False
        if self.branches.occupied(run) & ~_link_mask(section, run):
            return False
        self.branches.assign(mask_of(run), 0)
        self.heaps[key] = self.heaps[key]._replace(columns=frozenset())
        self._forget(key)
        return True

    def admit(self, step: RunBlock) -> None:
        """Get ready for a block, and note where it may put addresses of folded heaps."""
        if not self.heaps:
            return
        footprint = _Footprint.of(step)
        self._release_strangers(step, footprint)
        numbers = sorted({*footprint.fields, *footprint.columns, *footprint.heaps})
        for number in numbers:
            targets = self._targets(footprint, number)
            if targets and (cause := self._obstacle(step, footprint, number, targets)):
                for key in targets:
                    self.expand(key, cause)
        chosen = {n: key for n in numbers for key in self._targets(footprint, n)}
        for number, key in chosen.items():
            self.canonical = False
            self.roots.update(dict.fromkeys(footprint.fields[number], key))
            self.heaps.update(self._with_columns(footprint, number, key))
        if chosen and not self._commutes(step, chosen.values()):
            for key in chosen.values():
                self.expand(key, _STALE)
        for root in footprint.emptied:
            self.roots.pop(root, None)

    def _commutes(self, step: RunBlock, keys: Iterable[int]) -> bool:
        """Try on some branches that relabelling before a block and after it come to the same.

        Only a program that the interpreter rejects can fail this, and its gates do not show that.
        """
        random, rows, pointers = np.random.default_rng(0), self.branches.rows, self._map()
        picked = np.linspace(0, len(rows), _WITNESSES, endpoint=False).astype(int)
        trial = Branches(rows[np.tile(picked, 2)], np.ones(2 * _WITNESSES, complex), 0)
        unbound = unbound_qubits(step.block, after=step.inverted)
        trial.rows &= ~trial.row(mask_of(step.qubits[qubit] for qubit in unbound))
        early, late = np.split(trial.rows, 2)
        choices = {key: pointers.draw(key, _WITNESSES, random) for key in keys}
        if not all(pointers.relabel(early, *item) for item in choices.items()):
            return False
        if trial.run(step.executable, step.qubits, ALL_CHECKS, lambda _: None) is not None:
            # The real run will fail, or skip that branch, and say so itself.
            return True
        intact = all(pointers.relabel(late, *item) for item in choices.items())
        return intact and np.array_equal(early, late)

    def _release_strangers(self, step: RunBlock, footprint: _Footprint) -> None:
        """Release what the block touches but takes for something else."""
        touched = set(qubits_of(step))
        fields = {root for roots in footprint.fields.values() for root in roots}
        columns = {column for own in footprint.columns.values() for column in own}
        for key, heap in list(self.heaps.items()):
            known = any(_alike(heap, other) for other in footprint.heaps.values())
            known = known and all((key, offset) in columns for offset, _ in heap.columns)
            if not known and not touched.isdisjoint(heap.qubits):
                self._release_heap(key, _MISMATCH)
        for root in list(self.roots):
            if root not in fields and not touched.isdisjoint(root):
                self._release_root(root, _MISMATCH)

    def _targets(self, footprint: _Footprint, number: int) -> list[int]:
        """The folded heaps that a block's pointers of one type may lead into."""
        targets = {self.roots[root] for root in footprint.fields[number] if root in self.roots}
        for key, offset in footprint.columns[number]:
            if key in self.heaps:
                targets.update(target for at, target in self.heaps[key].columns if at == offset)
        if number in footprint.heaps and footprint.heaps[number].qubits[0] in self.folded:
            targets.add(footprint.heaps[number].qubits[0])
        return sorted(targets)

    def _with_columns(self, footprint: _Footprint, number: int, key: int) -> dict[int, Heap]:
        """The block's heaps that hold pointers of one type, with those leading to `key`."""
        heaps = {heap.qubits[0]: heap for heap in footprint.heaps.values()} | self.heaps
        changed: dict[int, Heap] = {}
        for holder, offset in footprint.columns[number]:
            heap = changed.get(holder, heaps[holder])
            changed[holder] = heap._replace(columns=heap.columns | {(offset, key)})
        return changed

    def _obstacle(
        self, step: RunBlock, footprint: _Footprint, number: int, targets: list[int]
    ) -> Cause | None:
        """Why a block would not commute with relabelling the heap of one of its types."""
        if number in step.block.arithmetic:
            return _ARITHMETIC
        key, space = targets[0], step.block.layout.spaces[number]
        heap, seen = self.heaps[key], footprint.heaps.get(number)
        if len(targets) > 1 or space._replace(heap=0) != heap.section.space._replace(heap=0):
            return _MISMATCH
        if number in step.block.section_qubits and (seen is None or not _alike(heap, seen)):
            return _MISMATCH
        roots = [root for root in footprint.fields[number] if root not in self.roots]
        holders = []
        for holder, updated in self._with_columns(footprint, number, key).items():
            known = self.heaps[holder].columns if holder in self.heaps else frozenset()
            if updated.columns != known:
                holders.append(updated._replace(columns=updated.columns - known))
        roots = [root for root in roots if self.branches.occupied(root)]
        return _FORGED if (roots or holders) and self._addresses(key, roots, holders) else None


def _alike(first: Heap, second: Heap) -> bool:
    return first.qubits == second.qubits and first.section.space == second.section.space


def _link_mask(section: Section, run: Qubits) -> int:
    """The row bits of a heap's head, and those where free cells keep their links."""
    starts = [0, *range(section.link_bits, len(run), section.heap_cell_bits)]
    return mask_of(qubit for start in starts for qubit in run[start : start + section.link_bits])


def _rising_free_list(section: Section, run: Qubits) -> int:
    """The row bits of a heap whose free list holds all cells in order."""
    addresses = range(section.space.statics + 1, section.space.cells + 1)
    links = [section.head_offset, *map(section.cell_offset, addresses)]
    return mask_of(
        run[link - section.head_offset + bit]
        for link, address in zip(links, addresses, strict=False)
        for bit in range(section.link_bits)
        if address >> bit & 1
    )
