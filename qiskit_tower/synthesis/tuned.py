"""The default translation: function instances, specialised and shared."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.intermediate import Bound, Function
from qiskit_tower.core.optimisation.optimiser import Optimiser
from qiskit_tower.netlist.operations import ONE, Form, Unit, forms
from qiskit_tower.synthesis.bindings import bit_homes
from qiskit_tower.synthesis.builder import Interface, Translation, flat_ports
from qiskit_tower.synthesis.if_and_with import ControlFlow
from qiskit_tower.synthesis.sharing import Arithmetic
from qiskit_tower.synthesis.statements import Context, Known, Request

# Further patterns of constant arguments use the general instance, so instances stay shared.
_SPECIALISATIONS = 2
# The same over all bounds, or a counter that starts from a literal gives each level its own.
_PATTERNS = 100


@dataclass
class _Family:
    """The units of one function, control and pattern of constants, by bound.

    Levels of a recursion soon differ only in their callees, so most are made from a `template`,
    whose calls were `requests`. All bounds up to `filled` have their unit.
    """

    units: dict[int | None, Unit] = field(default_factory=dict)
    template: Unit | None = None
    requests: dict[Request, Unit] = field(default_factory=dict)
    filled: int = 0
    being_built: bool = False


class TunedTranslation(Translation):
    """One unit for each function, bound, control, and pattern of constant arguments.

    `strict` is for test programs: a false assertion then always leaves a qubit of its own at 1.
    """

    def __init__(self, layout: Layout, strict: bool = False) -> None:
        super().__init__(layout)
        self.strict = strict
        self._optimiser = Optimiser(layout.program.functions)
        self.effects = self._optimiser.effects
        self.arithmetic = Arithmetic()
        self._families: dict[tuple[str, bool, Known], _Family] = defaultdict(_Family)
        self._specialised: Counter[tuple[str, bool, int | None]] = Counter()
        self._patterns: dict[tuple[str, bool], set[Known]] = defaultdict(set)

    def function(self, name: str) -> Function:
        return self._optimiser.function(name)

    def statements(self, interface: Interface) -> Unit:
        optimised = interface._replace(body=self._optimiser.body(interface.body))
        return self._build(optimised, False, ())[0]

    def entry(self, name: str, bound: int | None) -> Unit:
        return self.instance(
            Request(name, None if bound is None else Bound(bound), False, ()), None
        )

    def instance(self, request: Request, caller_bound: int | None) -> Unit:
        """The unit for a call."""
        name, limit, controlled, known = request
        bound = None if limit is None else limit.at(caller_bound)
        if known and bound not in self._families[name, controlled, known].units:
            self._specialised[name, controlled, bound] += 1
            patterns = self._patterns[name, controlled]
            room = known in patterns or len(patterns) < _PATTERNS
            if room and self._specialised[name, controlled, bound] <= _SPECIALISATIONS:
                patterns.add(known)
            else:
                known = ()
        family = self._families[name, controlled, known]
        if bound is not None and family.being_built:
            # The recursion repeats itself. Going up from the bottom gives a template soonest.
            while family.filled < bound:
                family.filled += 1
                self._member(family, name, family.filled, controlled, known)
        return self._member(family, name, bound, controlled, known)

    def _member(
        self, family: _Family, name: str, bound: int | None, controlled: bool, known: Known
    ) -> Unit:
        if bound not in family.units:
            unit = None if bound is None else self._from_template(family, bound)
            if unit is None:
                outer, family.being_built = family.being_built, True
                interface = Interface.of(self.function(name), bound)
                unit, builder = self._build(interface, controlled, known)
                family.being_built = outer
                callees = builder.requests.values()
                if not builder.bound_ran_out and not any(callee.narrowed for callee in callees):
                    family.template, family.requests = unit, builder.requests
            family.units[bound] = unit
        return family.units[bound]

    def _from_template(self, family: _Family, bound: int) -> Unit | None:
        template, requests = family.template, family.requests
        if template is None or any(r.bound and r.bound.at(bound) <= 0 for r in requests):
            return None
        links: dict[Unit, Unit] = {}
        for request, old in requests.items():
            new = self.instance(request, bound)
            if new.outline != old.outline or links.setdefault(old, new) is not new:
                return None
        return template.relinked(bound, links)

    def _build(
        self, interface: Interface, controlled: bool, known: Known
    ) -> tuple[Unit, ControlFlow]:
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
        return Unit(function, bound, controls + data, logic.ops), builder
