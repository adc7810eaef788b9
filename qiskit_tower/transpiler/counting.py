"""Resource counts of any circuit, as a transpiler pass."""

from dataclasses import replace

from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass

from qiskit_tower.diagnostics import Diagnostic, warn
from qiskit_tower.estimation.circuits import Tally
from qiskit_tower.routines.cost import checked_convention
from qiskit_tower.routines.resources import Resources

CircuitResources = Resources


class CountResources(AnalysisPass):
    """Write what `estimate` gives to `property_set["tower_resources"]`, with two differences.

    While symmetrization is a gate of its own, it counts only towards `symmetrization_toffolis`.
    And a `while_loop` counts as one round.

    Args:
        uncompute: "measure" gives the cost after `UncomputeByMeasurement`, without building that.

    Raises:
        TowerError: If `uncompute` is neither "unitary" nor "measure".
    """

    # For a pickle from before the choice.
    _uncompute = checked_convention("unitary")

    def __init__(self, uncompute: str = "unitary") -> None:
        super().__init__()
        self._uncompute = checked_convention(uncompute)

    def run(self, dag: DAGCircuit) -> None:
        """Run the pass, and warn if there are rotations, whose T count depends on the accuracy.

        Raises:
            TowerError: if a gate has no known cost.
        """
        circuit = dag_to_circuit(dag, copy_operations=False)
        found = Tally(self._uncompute, whole_run=False).resources(circuit)
        self.property_set["tower_resources"] = replace(found, includes_set_up=False)
        if found.rotations:
            title = f"the T count leaves out rotations, of which there are {found.rotations:,}"
            help = "to count them, first transpile to Clifford+T at the accuracy that you need"
            warn([Diagnostic("uncounted-rotations", title, help=help, severity="warning")])
