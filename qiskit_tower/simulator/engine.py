"""The steps that go differently when a state is spread over a cluster, as one machine does them."""

from collections.abc import Iterable

import numpy as np

from qiskit_tower.simulator.blocks import Report, run_block
from qiskit_tower.simulator.branches import Branches
from qiskit_tower.simulator.folding.tracking import Folding
from qiskit_tower.simulator.kernel.bitsliced import NO_CHECKS
from qiskit_tower.simulator.mixing import mix
from qiskit_tower.simulator.rehearsal import Failure, Watch
from qiskit_tower.simulator.shots import draw_shots
from qiskit_tower.simulator.steps import Mix, Permute, Plan, RunBlock


class Engine:
    """Keeps the branches in this process."""

    def start(self, plan: Plan, budget: int) -> Branches:
        """The state with all qubits at 0."""
        return Branches.zero(plan.num_qubits, budget)

    def permute(self, branches: Branches, step: Permute, report: Report) -> None:
        """Run flips and phases."""
        branches.run(step.executable, step.qubits, NO_CHECKS, report)

    def run_block(
        self, folding: Folding, step: RunBlock, watch: Watch, report: Report
    ) -> Failure | None:
        """See `blocks.run_block`."""
        return run_block(folding, step, watch, report)

    def mix(self, branches: Branches, step: Mix, merges: bool) -> bool:
        """See `mixing.mix`."""
        return mix(branches, step, merges)

    def draw_shots(
        self, folding: Folding, qubits: list[int], shots: int, random: np.random.Generator
    ) -> Iterable[dict[int, float]]:
        """See `shots.draw_shots`."""
        return draw_shots(folding, qubits, shots, random)
