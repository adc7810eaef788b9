"""The plugins that Qiskit finds through entry points: an `init` stage, and qRAM synthesis."""

from collections.abc import Container
from typing import Any, ClassVar

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.transpiler import PassManager, PassManagerConfig, generate_preset_pass_manager
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin
from qiskit.transpiler.preset_passmanagers.common import is_clifford_t_basis
from qiskit.transpiler.preset_passmanagers.plugin import (
    PassManagerStagePlugin,
    PassManagerStagePluginManager,
)

from qiskit_tower.gates.qram import QRAMGate, qram_circuit
from qiskit_tower.routines.qram_methods import Method, routed, swap_network, unary_iteration
from qiskit_tower.transpiler.clifford_t import UseRelativePhaseToffolis
from qiskit_tower.transpiler.simplification import SimplifyReversible
from qiskit_tower.transpiler.unrolling import LowerTowerGates

_INIT_OPTIONS = (
    *("approximation_degree", "hls_config", "initial_layout", "qubits_initially_zero"),
    *("routing_method", "unitary_synthesis_method", "unitary_synthesis_plugin_config"),
)


class TowerInitPlugin(PassManagerStagePlugin):
    """`init_method="tower"`: lower and simplify reversible gates, then do the usual work."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """The stage. Its own passes run at every level, and keep the unitary exactly."""
        config = pass_manager_config
        native: Container[str] | None = config.target
        if config.target is None or not config.target.operation_names:
            native = config.basis_gates or None
        lowering = LowerTowerGates(config.hls_config, native or ())
        stage = PassManager([SimplifyReversible(), lowering, SimplifyReversible()])
        if native is not None and "ccx" not in native and "cswap" not in native:
            stage.append(UseRelativePhaseToffolis())
        usual = _usual_stage(config, 2 if optimization_level is None else optimization_level)
        return stage if usual is None else stage + usual


def _usual_stage(config: PassManagerConfig, level: int) -> PassManager | None:
    if not is_clifford_t_basis(config.basis_gates, config.target):
        return PassManagerStagePluginManager().get_passmanager_stage(
            "init", "default", config, level
        )
    # For such a basis the presets use a stage of their own, which no plugin offers.
    device = ("basis_gates", "coupling_map") if config.target is None else ("target",)
    options = {name: getattr(config, name) for name in (*device, *_INIT_OPTIONS)}
    return generate_preset_pass_manager(level, **options).init


class _QRAMSynthesis(HighLevelSynthesisPlugin):
    method: ClassVar[Method]

    def run(
        self,
        high_level_object: Operation,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """The gates of a `QRAMGate`, or None for any other operation of that name."""
        if not isinstance(high_level_object, QRAMGate):
            return None
        shape = high_level_object.shape
        config = getattr(options.get("hls_data"), "hls_config", None)
        if config and config.plugin_selection == "all" and len(config.methods["qram"]) > 1:
            # The next access may get another method, so it cannot take over this one's routing.
            shape = shape._replace(route=True, unroute=True)
        return qram_circuit(type(self).method, shape, high_level_object.backwards)


class BucketBrigadeSynthesis(_QRAMSynthesis):
    """`qram=["bucket_brigade"]`: the fewest Toffolis, and the gate's own definition."""

    method = routed


class UnaryIterationSynthesis(_QRAMSynthesis):
    """`qram=["unary_iteration"]`: leaves all but one routing qubit for each address bit idle."""

    method = unary_iteration


class SwapNetworkSynthesis(_QRAMSynthesis):
    """`qram=["swap_network"]`: depth logarithmic in the cells, for twice the Toffolis."""

    method = swap_network
