"""The Tower blocks of a walk. Its circuit and its estimate are both made of these."""

from dataclasses import replace
from typing import NamedTuple

from qiskit_tower.algorithms.linking import linked
from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.contents import sections_reached
from qiskit_tower.core.front_end import Compilation, Fragment, Scope
from qiskit_tower.routines.block import Block, Recipe
from qiskit_tower.synthesis.compiler import Compiler


class Logic(NamedTuple):
    """What one algorithm adds to the walk: a program, and statements on its variable `name`.

    `data` is that variable's type in Tower, or in `of_function` the function whose first parameter
    has it. `enter` is a call that uses the index `y`, and `marked` a condition. `heap_size` is what
    they need. `read_out` has the last statements, with `marked` and the `cells` to be filled in.
    """

    compilation: Compilation
    heap_size: int
    data: str
    enter: str
    marked: str
    name: str = "data"
    of_function: bool = False
    read_out: str = (
        "let found <- {marked}; let members <- _walk.members::<{members}, {cells}>(subset);"
    )


class Shape(NamedTuple):
    """A walk on subsets of `subset_size` among `size` indices."""

    size: int
    subset_size: int
    structure: str

    @property
    def index_bits(self) -> int:
        """The width of an index and of a slot."""
        return (self.size - 1).bit_length()

    def capacity(self, cells: int) -> int:
        """The subset size that the Tower files are given, if only so many `cells` are unrolled."""
        return cells if self.structure == "array" else self.subset_size


class Stages(NamedTuple):
    """Blocks on one layout. Between `mark` and `unmark`, the variable `marked` is bound."""

    compilation: Compilation
    layout: Layout
    heap_size: int
    start: Block
    admit: Block
    expel: Block
    mark: Block
    unmark: Block
    read_out: Block

    @property
    def blocks(self) -> tuple[Block, ...]:
        """All of them."""
        return self[3:]


def compile_stages(logic: Logic, shape: Shape, cells: int) -> Stages:
    """The blocks of a walk. With fewer `cells` than members, they only serve to extrapolate."""
    members, bits = shape.capacity(cells), shape.index_bits
    admit, member = (f"_walk.{name}::<{members}>(subset, slot)" for name in ("admit", "member"))
    subset = f"_walk.indices<{members}, {bits}>"
    blank = f"let {logic.name} <- default<{logic.data}>;" * (not logic.of_function)
    texts = [
        f"let subset <- default<{subset}>; {blank} let slot: uint<{bits}> <- 0;",
        f"let y <- {admit}; {logic.enter}; let y -> {member};",
        f"let y <- {member}; let () -> {logic.enter}; let y -> {admit};",
        f"let marked <- {logic.marked};",
        f"let marked -> {logic.marked};",
        logic.read_out.format(marked=logic.marked, members=members, cells=cells),
    ]
    compilation = linked(logic.compilation, shape.structure)
    fragments: list[tuple[Scope, Fragment]] = []
    scope = Scope()
    if logic.of_function:
        scope = Scope({logic.name: compilation.entry(logic.data).parameters[0].type})
    for text in texts:
        fragment = compilation.statements(text, scope)
        fragments.append((scope, fragment))
        compilation, scope = fragment.compilation, fragment.scope
    heap_size = _heap_size(logic, shape, compilation.program, scope)
    layout = Layout.of(compilation.program, heap_size, extensible=True)
    compiler, blocks = Compiler(layout, True), []
    for text, (scope, fragment) in zip(texts, fragments, strict=True):
        block = compiler.statements(fragment.body, fragment.before, fragment.scope.variables)
        blocks.append(replace(block, recipe=Recipe(compilation, True, text, scope)))
    return Stages(compilation, layout, heap_size, *blocks)


def _heap_size(logic: Logic, shape: Shape, program: ir.Program, scope: Scope) -> int:
    """Midway through a step, a tree of the subset takes two cells for each member."""
    subset, data = (
        sections_reached(scope.variables[name], program) for name in ("subset", logic.name)
    )
    needed = 2 * shape.subset_size if subset else 0
    return max(1, needed + logic.heap_size if subset & data else max(needed, logic.heap_size))
