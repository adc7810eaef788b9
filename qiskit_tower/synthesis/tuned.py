"""The default translation: function instances, specialised and shared."""

from collections import Counter

from qiskit_tower.boson.layout import Layout
from qiskit_tower.core.ir import Function
from qiskit_tower.core.optimisation.optimiser import Optimiser
from qiskit_tower.gates.netlist import ONE, Form, Unit, forms
from qiskit_tower.synthesis.bindings import bit_homes
from qiskit_tower.synthesis.builder import Interface, Translation, flat_ports
from qiskit_tower.synthesis.control_flow import ControlFlow
from qiskit_tower.synthesis.statements import Context, Known

# Further patterns of constant arguments use the general instance, so instances stay shared.
_SPECIALISATIONS = 2


class TunedTranslation(Translation):
    """One unit for each function, bound, control, and pattern of constant arguments.

    `strict` is for test programs: a false assertion then always leaves a qubit of its own at 1.
    """

    def __init__(self, layout: Layout, strict: bool = False) -> None:
        super().__init__(layout)
        self.strict = strict
        self._optimiser = Optimiser(layout.program.functions)
        self.effects = self._optimiser.effects
        self._units: dict[tuple[str, int | None, bool, Known], Unit] = {}
        self._specialised: Counter[tuple[str, int | None, bool]] = Counter()

    def function(self, name: str) -> Function:
        return self._optimiser.function(name)

    def statements(self, interface: Interface) -> Unit:
        return self._build(interface._replace(body=self._optimiser.body(interface.body)), False, ())

    def entry(self, name: str, bound: int | None) -> Unit:
        return self.instance(name, bound, False, ())

    def instance(self, name: str, bound: int | None, controlled: bool, known: Known) -> Unit:
        """A function's unit; its first port is the control, if any. It may ignore `known`."""
        key = (name, bound, controlled)
        if known and (*key, known) not in self._units:
            self._specialised[key] += 1
            if self._specialised[key] > _SPECIALISATIONS:
                known = ()
        if (*key, known) not in self._units:
            interface = Interface.of(self.function(name), bound)
            self._units[*key, known] = self._build(interface, controlled, known)
        return self._units[*key, known]

    def _build(self, interface: Interface, controlled: bool, known: Known) -> Unit:
        function, bound, body, ports, before, after = interface
        builder = ControlFlow(self, function, bound)
        logic, bindings = builder.logic, builder.bindings
        controls = logic.wires(int(controlled))
        control = Form(controls) or ONE
        wires = {var: logic.wires(self.layout.width(var.type)) for var in ports}
        data = flat_ports(ports, wires)
        constants = {data[position]: bit for position, bit in known}
        for var in before:
            pairs = zip(wires[var], forms(wires[var]), strict=True)
            bindings.bind(var.name, [constants.get(wire, bit) for wire, bit in pairs])
        first_local = logic.next_wire
        builder.body(body, Context(control))
        changes = self.effects.of_body(body).changes
        homes = bit_homes({var.name: wires[var] for var in after if var.name in changes})
        blanks = set(data).difference(flat_ports(before, wires))
        bindings.settle(homes, control, blanks, first_local)
        return Unit(function, bound, controls + data, logic.ops)
