"""Run the passes over a program, one function at a time and only when it is needed."""

from collections.abc import Mapping
from dataclasses import replace

from qiskit_tower.core.effects import Effects, Summary, summarise
from qiskit_tower.core.intermediate import Assume, Body, Function
from qiskit_tower.core.optimisation.accumulating import accumulate_sums
from qiskit_tower.core.optimisation.inlining import Inliner
from qiskit_tower.core.optimisation.merging import merge_blocks
from qiskit_tower.core.optimisation.pairing import pair_inverses
from qiskit_tower.core.optimisation.reading import swaps_to_reads
from qiskit_tower.core.optimisation.rewriting import bottom_up


class Optimiser:
    """The optimised functions of a program, and their effects."""

    def __init__(self, functions: Mapping[str, Function]) -> None:
        self._source = functions
        self._functions: dict[str, Function] = {}
        self._summaries: dict[str, Summary] = {}
        self.effects = Effects(self._summary)

    def function(self, name: str) -> Function:
        """A function after all passes."""
        if name not in self._functions:
            source = self._source[name]
            # A recursive call has the effect of the whole function: grow it until it holds.
            summary, previous = Summary(), None
            while summary != previous:
                previous = self._summaries[name] = summary
                effects = Effects(self._summary)
                function = replace(source, body=self._rewrite(source.body, effects))
                found = summarise(function, effects.of_body(function.body))
                summary = summary.union(found)
                if not source.bounded:
                    break
            self._functions[name], self._summaries[name] = function, summary
        return self._functions[name]

    def body(self, body: Body) -> Body:
        """Statements outside any function, after all passes."""
        return self._rewrite(body, self.effects, is_outermost=True)

    def _summary(self, name: str) -> Summary:
        if name not in self._summaries:
            self.function(name)
        return self._summaries[name]

    def _rewrite(self, body: Body, effects: Effects, is_outermost: bool = False) -> Body:
        inliner = Inliner(self.function, effects)

        def passes(statements: Body) -> Body:
            gates = tuple([part for part in statements if not isinstance(part, Assume)])
            return accumulate_sums(pair_inverses(gates, effects))

        body = bottom_up(bottom_up(body, passes), inliner.inline)
        if is_outermost:
            body = tuple(map(inliner.opened, body))
        return bottom_up(body, lambda part: swaps_to_reads(merge_blocks(part, effects), effects))
