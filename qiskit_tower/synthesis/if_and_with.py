"""The tuned translation of `if` and `with`.

No gate sees more than one control, and a `with` block runs without any (Yuan and Carbin, "The
T-Complexity Costs of Error Correction for Control Flow in Quantum Computation", PLDI 2024).
"""

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.effects import Effects, Names, names
from qiskit_tower.core.intermediate import Body, If, Statement, With
from qiskit_tower.core.traversal import nested_statements
from qiskit_tower.netlist.logic import Frame
from qiskit_tower.netlist.operations import (
    ONE,
    ZERO,
    Bits,
    Check,
    Form,
    all_writes,
    form,
    only_wire,
    trivial_product,
)
from qiskit_tower.synthesis.bindings import bit_homes
from qiskit_tower.synthesis.statements import VIEWS, Context, Statements

# Each qubit of garbage that a `with` block keeps saves two Toffolis. It keeps this many words.
_KEPT_WORDS = 64
_ACCESSES = (ir.Load, ir.Element, ir.Lookup)


def _only_views(block: With) -> bool:
    """Whether the compute block takes no gates, as for the operand `a[2]` or `x as uint<3>`."""
    return all(
        isinstance(step, ir.Let)
        and isinstance(step.target, ir.Var)
        and isinstance(step.value, VIEWS)
        and not step.undo
        for step in block.compute
    )


class ControlFlow(Statements):
    """Builds the netlist of one unit."""

    @property
    def effects(self) -> Effects:
        """The effects of statements."""
        return self.library.effects

    def body(self, body: Body, context: Context) -> None:
        """A sequence of statements."""
        for statement in body:
            self.statement(statement, context)

    def statement(self, statement: Statement, context: Context) -> None:
        """Any statement."""
        outer, self.logic.owner = self.logic.owner, statement.origin
        match statement:
            case ir.Let(target, value, undo):
                self.let(target, value, undo, context)
            case ir.Update():
                self.update(statement, context)
            case ir.Swap(left, right):
                self.swap(left.name, right.name)
            case ir.MemSwap():
                self.swap_with_memory(statement, context.control)
            case ir.ElementSwap():
                self.swap_with_element(statement, context.control)
            case ir.Alloc():
                self.alloc(statement, context.control)
            case ir.Call():
                self.call(statement, context)
            case If():
                self._if(statement, context)
            case With() if (context.keep or _only_views(statement)) and self._only_binds(statement):
                self._dissolve(statement, context)
            case With():
                self._with(statement, context)
        self.logic.owner = outer

    def _own(self, changes: Names, control: Form) -> dict[str, list[int]]:
        return {name: self.bindings.own(name, control) for name in self.bindings.among(changes)}

    def _if(self, statement: If, context: Context) -> None:
        (condition,) = self.bits(statement.condition)
        taken = trivial_product(context.control, condition)
        if taken in (context.control, ZERO):
            self.body(statement.then if taken else statement.otherwise, context)
        elif self._is_multiplexer(statement, context):
            self._multiplex(statement, context)
        else:
            self._branch(statement, context)

    def _branch(self, statement: If, context: Context) -> None:
        logic, bindings = self.logic, self.bindings
        changes = self.effects.of(statement).changes
        before = self._own(changes, context.control)
        saved = bindings.among(changes)
        (condition,) = self.bits(statement.condition)
        with logic.frame(), bindings.pinning():
            if changes & names(statement.condition):
                condition = logic.copy(condition)
            taken = logic.product(context.control, condition)
            if only_wire(taken) is None:
                taken = logic.copy(taken)
            # Down a chain of `else`, the control would grow by a wire each time.
            (skipped,) = logic.shortened([context.control ^ taken])
            bindings.pin([taken, skipped])
            logic.act()

            # The second branch is renamed to match the first, so the smaller one goes second.
            first, second = statement.then, statement.otherwise
            if self.effects.of_body(first).size < self.effects.of_body(second).size:
                first, second, taken, skipped = second, first, skipped, taken
            self.body(first, Context(taken, context.guards))
            # A variable that is new, or has another width now, stays where this branch puts it.
            homes: dict[str, list[int | None]] = {}
            for name, bits in bindings.among(changes).items():
                stays = name in before and len(before[name]) == len(bits)
                homes[name] = list(before[name]) if stays else [None] * len(bits)
            bindings.settle(bit_homes(homes), taken)
            after = {name: [sum(bit) for bit in bindings.bits[name]] for name in homes}

            bindings.restore(changes, saved)
            first_local = logic.next_wire
            blanks = {wire for wires in after.values() for wire in wires}
            blanks.difference_update(*before.values())
            self.body(second, Context(skipped, context.guards))
            bindings.settle(bit_homes(after), skipped, blanks, first_local)

    def _multiplex(self, statement: If, context: Context) -> None:
        """Evaluate both branches without a control, and choose between their values."""
        bindings = self.bindings
        changes = self.effects.of(statement).changes
        saved = bindings.among(changes)
        widths: dict[str, int] = {}

        def choose() -> Bits:
            (condition,) = self.bits(statement.condition)
            outcomes = []
            for bits in saved.values():
                bindings.pin(bits)
            for branch in (statement.then, statement.otherwise):
                self.body(branch, Context(ONE, context.guards, keep=True))
                values = bindings.among(changes)
                widths.update({name: len(bits) for name, bits in values.items()})
                outcomes.append([bit for bits in values.values() for bit in bits])
                bindings.restore(changes, saved)
            return self.logic.select(condition, *outcomes)

        bits, start = self.computed(choose, context), 0
        for name, width in widths.items():
            bindings.bind(name, bits[start : (start := start + width)])

    def _is_pure(self, statement: If) -> bool:
        """Whether it can run on any values: it asserts nothing and changes only variables."""
        for step in nested_statements((statement,)):
            match step:
                case ir.Let(target, _, undo):
                    pure = not undo and all(isinstance(a, ir.Var) for a in ir.pattern_atoms(target))
                case With(compute):
                    binds = all(
                        isinstance(s, ir.Let | If | With) for s in nested_statements(compute)
                    )
                    pure = binds and self._undisturbed(step)
                case _:
                    pure = isinstance(step, ir.Update | ir.Swap | If | ir.Dump)
            if not pure:
                return False
        return True

    def _is_multiplexer(self, statement: If, context: Context) -> bool:
        """Whether choosing between values beats controlling the branches."""
        if context.keep:
            return self._is_pure(statement)
        if context.control != ONE:
            return False
        # The garbage is undone at once, which would double the cost of anything in place.
        for step in (*statement.then, *statement.otherwise):
            for part in (*step.compute, *step.action) if isinstance(step, With) else (step,):
                if not isinstance(part, ir.Let) or isinstance(part.value, _ACCESSES):
                    return False
                if isinstance(part.value, ir.Binary) and part.value.operator in ("*", "/", "%"):
                    return False
        return self._is_pure(statement)

    def _undisturbed(self, block: With) -> bool:
        changes = self.effects.of_body(block.action).changes
        return changes.isdisjoint(self.effects.of_body(block.compute).mentions)

    def _only_binds(self, block: With) -> bool:
        """Whether the compute block just adds variables, which the action leaves alone."""
        changes = self.effects.of_body(block.compute).changes
        new = all(isinstance(name, str) and name not in self.bindings.bits for name in changes)
        return new and self._undisturbed(block)

    def _dissolve(self, block: With, context: Context) -> None:
        """Leave any garbage of a block's variables for the enclosing block to undo."""
        self.body(block.compute + block.action, context)
        self.bindings.restore(self.effects.of_body(block.compute).changes, {})

    def _with(self, block: With, context: Context) -> None:
        logic, bindings = self.logic, self.bindings
        mentions = self.effects.of_body(block.compute).mentions
        changes = self.effects.of_body(block.action).changes
        steady, changed_in_the_end = self.effects.reversal(block.compute, changes)
        # The same gates undo the block, so what may come back changed needs wires of its own.
        self._own(changed_in_the_end, context.control)
        saved = bindings.among(mentions)
        released, bindings.released = bindings.released, set()
        most_garbage = len(logic.garbage) + _KEPT_WORDS * max(8, self.layout.program.word_size)
        with logic.frame() as frame, bindings.pinning():
            for statement, keep in zip(block.compute, steady, strict=True):
                keep = keep and len(logic.garbage) < most_garbage
                self.statement(statement, Context(ONE, context.conditions, keep))
            homes = self._own(changes & mentions, ONE)
            residue, bindings.released = bindings.residue(), released
            logic.act()
            self._report(residue, context.conditions)
            self.body(block.action, Context(context.control, context.guards))
            self._make_way(frame, homes, changes, context.control)
        bindings.released.update(frame.disturbed)
        bindings.restore(mentions, saved)

    def _report(self, residue: list[int], conditions: Bits) -> None:
        """Record a false assertion of a compute block, whose reversal would hide it."""
        logic = self.logic
        if residue and conditions and not self.library.strict:
            logic.ops.append(Check(residue, conditions))
        elif residue:
            with logic.frame():
                reached = logic.conjunction(conditions)
                logic.act()
                for witness, wire in zip(logic.wires(len(residue)), residue, strict=True):
                    logic.xor(witness, reached, form(wire))
                    self.bindings.released.add(witness)

    def _make_way(
        self, frame: Frame, homes: dict[str, list[int]], changes: Names, control: Form
    ) -> None:
        """Before a compute block is undone: its variables back home, all others off its wires."""
        placed = bit_homes(homes)
        taken = all_writes(frame.compute).union(frame.fresh, *homes.values())
        for name, bits in self.bindings.among(changes - homes.keys()).items():
            for position, bit in enumerate(bits):
                # A sum of wires is a view that only a compute block can clean up after.
                if not taken.isdisjoint(bit) or len(bit - ONE) > 1:
                    placed[name, position] = None
        self.bindings.settle(placed, control)
