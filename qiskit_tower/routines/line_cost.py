"""The cost of a block by line of source. Each gate is paid for by the innermost own line."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass
from itertools import accumulate, dropwhile, groupby

from qiskit_tower.core.intermediate import Origin
from qiskit_tower.diagnostics import Source, Span
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.decomposition import Composite
from qiskit_tower.routines.gate_cost import gate_cost
from qiskit_tower.routines.report import digits, full_repr
from qiskit_tower.routines.routine import Routine


@dataclass(frozen=True)
class LineCost:
    """What the statements that start on a line cost over all their runs, Ground's part included."""

    file: str
    line: int
    text: str
    toffolis: int
    qram_accesses: int

    __repr__ = full_repr


def line_costs(
    block: Block, uncompute: str, library: Container[str], header: Span, before: int
) -> tuple[LineCost, ...]:
    """Every line of each file that pays for something, and of the `header`'s file.

    The files of the `library`, other than that one, pass their cost on to their callers. The
    header pays for what no statement does, and for the Toffolis that come `before` the block.
    """
    known: dict[int, list[Hashable]] = {}

    def payer(origin: Origin | None) -> Hashable:
        spans = () if origin is None else (origin.span, *origin.calls)
        own = (s for s in spans if s.source is header.source or s.source.name not in library)
        return next(own, "")

    def payers(routine: Routine) -> Sequence[Hashable]:
        if id(routine.origins) not in known:
            known[id(routine.origins)] = [payer(origin) for origin in routine.origins]
        return known[id(routine.origins)]

    cost = gate_cost(block, Composite(block.routine), uncompute, payers)
    toffolis = _by_source(cost.toffolis_by_owner + Counter({header: before}), header)
    accesses = _by_source(cost.accesses_by_owner, header)
    others = sorted({*toffolis, *accesses} - {header.source}, key=lambda source: source.name)
    lines = []
    for source in (header.source, *others):
        texts = source.text.rstrip().split("\n")
        starts = list(accumulate([len(text) + 1 for text in texts], initial=0))
        paid = [_by_line(counts[source], starts) for counts in (toffolis, accesses)]
        lines += [
            LineCost(source.name, number, text, paid[0][number], paid[1][number])
            for number, text in enumerate(texts, 1)
        ]
    return tuple(lines)


def listing(lines: Sequence[LineCost]) -> list[str]:
    """The source of each file, with its costs in the margin."""
    rows = []
    for file, own in groupby(lines, lambda cost: cost.file):
        rows.append(("Toffolis", "accesses", "", file))
        for cost in dropwhile(lambda cost: not cost.text.strip(), own):
            toffolis, accesses = [
                digits(n) if n else "" for n in (cost.toffolis, cost.qram_accesses)
            ]
            rows.append((toffolis, accesses, f"{cost.line} |", cost.text.expandtabs(4)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "{0:>{4}}  {1:>{5}}  {2:>{6}} {3}"
    return ["Cost by line:"] * bool(rows) + [layout.format(*row, *widths).rstrip() for row in rows]


def _by_source(counts: Counter[Span], header: Span) -> dict[Source, Counter[int]]:
    found: dict[Source, Counter[int]] = defaultdict(Counter)
    for payer, count in (+counts).items():
        span = payer or header
        found[span.source][span.start] += count
    return found


def _by_line(counts: Counter[int], starts: list[int]) -> Counter[int]:
    found: Counter[int] = Counter()
    for offset, count in counts.items():
        found[bisect_right(starts, offset)] += count
    return found
