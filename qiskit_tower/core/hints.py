"""Advice on a whole program that checks: what would make its circuits cheaper."""

from collections.abc import Iterator, Mapping

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.optimisation.optimiser import Optimiser
from qiskit_tower.core.traversal import nested_statements
from qiskit_tower.diagnostics import Diagnostic, Label, Span

# Fewer entries cost too little to be worth a warning.
_SHORTEST_TABLE = 4


def unwritten_statics(program: ir.Program, declared: Mapping[str, Span]) -> Iterator[Diagnostic]:
    """A warning for each static that only its own file reads, and that could be a table."""
    tables = [
        static
        for static in program.statics
        if len(static.values) >= _SHORTEST_TABLE
        and static.section not in program.allocated
        and not ir.holds_pointer(program.pointees[static.section].type)
    ]
    sections = {static.section for static in tables}
    optimiser, readers = Optimiser(program.functions), dict[int, list[Span]]()
    for name, function in program.functions.items() if tables else ():
        accesses = list(_accesses(function.body, sections))
        if any(swaps for _, swaps, _ in accesses):
            # Swapping a cell out and back is the paper's way to read it.
            accesses = list(_accesses(optimiser.function(name).body, sections))
        for section, swaps, span in accesses:
            readers.setdefault(section, []).append(span)
            sections -= {section} if swaps else set()
    for static in tables:
        span, reads = declared[static.name], readers.get(static.section, [])
        if static.section in sections and {read.source for read in reads} == {span.source}:
            yield Diagnostic(
                "unwritten-static",
                f"no function writes to the static `{span.text}`",
                (Label(span, "this takes qubits, and each read is a qRAM access"),),
                help=f"declare it `const` and read `{span.text}[i]`: a table takes no qubits, "
                "and far fewer Toffolis",
                severity="warning",
            )


def _accesses(body: ir.Body, sections: set[int]) -> Iterator[tuple[int, bool, Span]]:
    """Each use of one of some sections: which, whether it is a swap, and where."""
    for statement in nested_statements(body):
        match statement:
            case ir.MemSwap(pointer) | ir.Let(_, ir.Load(pointer)):
                if (section := ir.section_of(pointer)) in sections:
                    yield section, isinstance(statement, ir.MemSwap), statement.origin.span
