"""From the objects in a pickle of release 0.1.0 to version 1 of the format, and so to today's."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any
from weakref import WeakKeyDictionary

from qiskit.circuit import QuantumCircuit, Qubit

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.circuit.tower_circuit import TowerCircuit
from qiskit_tower.core.front_end import Compilation, compile_source
from qiskit_tower.diagnostics import Diagnostic, TowerError, error, warn
from qiskit_tower.gates.controllable import ControlledTowerGate
from qiskit_tower.gates.holding import Hold, region_starts
from qiskit_tower.gates.nesting import changes_to
from qiskit_tower.gates.tower_gate import RoutineGate
from qiskit_tower.legacy import old_core
from qiskit_tower.legacy.names import kind_of
from qiskit_tower.legacy.old_core import type_data
from qiskit_tower.legacy.sources import Rebuilder
from qiskit_tower.limits import deep_recursion
from qiskit_tower.program import TowerProgram
from qiskit_tower.routines.block import Block
from qiskit_tower.routines.routine import Routine
from qiskit_tower.storage.circuits import context_from
from qiskit_tower.storage.entries import object_of

_NO_SOURCES = "this pickle of release 0.1.0 lacks a module of types, and they cannot be worked out"
_ADVICE = "load it with that release, or build it again from its files"
_old_blocks: WeakKeyDictionary[Block, Any] = WeakKeyDictionary()


def upgrade(target: Any, state: dict[str, Any]) -> None:
    """Fill a new object from the state that its class had then."""
    with deep_recursion():
        if isinstance(target, TowerCircuit):
            _circuit(target, state)
        elif isinstance(target, TowerProgram):
            old = state["_compilation"]
            if (compilation := Rebuilder(old).compilation(old.program)) is None:
                raise error("lost-sources", _NO_SOURCES, help=_ADVICE)
            vars(target).update(vars(TowerProgram(compilation, state["_heap_size"])))
        elif "_folding" in state:
            vars(target).update(vars(_state(state)))
        else:
            vars(target).update(_gate_state(state, isinstance(target, ControlledTowerGate)))


def _gate_state(state: dict[str, Any], is_controlled: bool) -> dict[str, Any]:
    data = {"label": state["_label"], "inverted": state.get("inverted")}
    parts: list[Any] = []
    if "block" in state:
        whole = state["routine"] is state["block"].routine
        data |= {"type": "block" if whole else "routine", "title": state["_title"]}
        parts = [_block(state["block"]), *[_routine(state["routine"])] * (not whole)]
    elif "section" in state:
        data |= {"type": "symmetrize", "section": _section_data(state["section"])}
    elif "shape" in state:
        data |= {"type": "qram", "shape": state["shape"], "backwards": state["backwards"]}
    elif is_controlled:
        data |= {"type": "controlled", "cheap": True, "controls": state["_num_ctrl_qubits"]}
        data["state"], parts = state["_ctrl_state"], [state["base_gate"]]
    else:
        return state  # It has only Qiskit's own fields.
    return vars(object_of("gate", data, parts))


def _section_data(section: Any) -> list[Any]:
    return [section.number, section.name, type_data(section.type), *section[3:]]


def _layout(old: Any) -> Layout:
    if not hasattr(old, "new"):
        program = old.program
        data = {"word_size": program.word_size, "sections": old_core.sections_data(program)}
        statics = [[static.name, static.section, static.values] for static in program.statics]
        old.new = object_of("layout", data | {"spaces": old.spaces, "statics": statics}, [])
    return old.new


def _routine(old: Any) -> Routine:
    if not hasattr(old, "new"):
        callees = [*dict.fromkeys(step.routine for step in old.steps if kind_of(step) == "Invoke")]
        functions = {name: at for at, name in enumerate(dict.fromkeys(old.owners))}

        def step_data(step: Any) -> list[Any]:
            if kind_of(step) == "Primitive":
                return [step.name, *step.qubits]
            if kind_of(step) == "Invoke":
                return ["call", callees.index(step.routine), *step[1:]]
            return ["qram" if kind_of(step) == "Access" else "expect", *step]

        data = {
            name: vars(old)[name] for name in ("function", "bound", "ports", "width", "fallible")
        }
        data |= {"steps": [step_data(step) for step in old.steps], "framing": old.framing}
        data |= {"functions": list(functions), "owners": [functions[name] for name in old.owners]}
        old.new = object_of("routine", data, [_routine(callee) for callee in callees])
    return old.new


def _block_data(old: Any) -> dict[str, Any]:
    return {
        "label": old.label,
        "slots": [[slot.name, type_data(slot.type), *slot[2:]] for slot in old.slots],
        "homes": [slot.name for slot in old.slots],
        "sections": [section.number for section in old.sections],
        "routing": old.routing,
        "arithmetic": old.arithmetic,
    }


def _block(old: Any) -> Block:
    """A block without its sources, which only the circuit around it knows."""
    if not hasattr(old, "new"):
        old.new = object_of("block", _block_data(old), [_layout(old.layout), _routine(old.routine)])
        _old_blocks[old.new] = old
    return old.new


def _attach_sources(block: Block, context: Any, rebuilder: Rebuilder) -> None:
    """Give a block of a circuit's own program its recipe. Nobody has seen the block yet."""
    old = _old_blocks.pop(block, None)
    if old is None or old.layout.program.functions is not context.layout.program.functions:
        return
    compilation = rebuilder.compilation(old.layout.program)
    data = _block_data(old) | {"spaces": old.layout.spaces, "optimize": context.optimize}
    registers = context.placement.variables
    data["homes"] = [registers[s.name].name if s.name in registers else "" for s in old.slots]
    first = old.body[0]
    if compilation is None:
        return
    if first.origin.span.source.name == "<circuit>":
        whole = _with_statements(old, data, compilation)
    else:
        data |= {"entry": _entry_name(context.compilation.symbols, first.function)}
        data |= {"bound": first.bound and first.bound.offset}
        whole = object_of("block", data, [compilation, block.routine])
    for field in fields(whole) if whole else ():
        object.__setattr__(block, field.name, getattr(whole, field.name))


def _entry_name(symbols: Any, function: str) -> str:
    """How the root file names a function."""
    root = symbols.namespace
    homes = [("", root), *[(f"{a}.", m) for a, modules in root.modules.items() for m in modules]]
    for prefix, home in homes:
        for (_, name), found in (
            home.imported | {k: (s,) for k, s in home.declared.items()}
        ).items():
            if len(found) == 1 and symbols.names.get(found[0]) == function:
                return prefix + name
    return function


def _with_statements(old: Any, data: dict[str, Any], compilation: Compilation) -> Block | None:
    """The old block does not say which nulls had no type yet, but checking its text does."""
    data["statements"] = old.body[0].origin.span.source.text
    variables = [[name, type_] for name, type_, before, _ in data["slots"] if before]
    pending: list[str] = []
    while True:
        # A null that got its type here was bound by the block, and now is before it.
        data["slots"] = [
            [n, t, before or n in pending, after] for n, t, before, after in data["slots"]
        ]
        data["scope"] = {"variables": variables, "pending": pending}
        try:
            return object_of("block", data, [compilation, _routine(old.routine)])
        except TowerError as failure:
            cause = failure.diagnostics[0]
            if cause.kind != "unknown-variable" or cause.labels[0].span.text in pending:
                return None
            pending.append(cause.labels[0].span.text)


def _circuit(target: TowerCircuit, state: dict[str, Any]) -> None:
    old = state.pop("_known")
    state.pop("_compilers")
    target.__dict__.update(state, _known=None)
    target._start_afresh()
    if old is None:
        return
    rebuilder, flipped = Rebuilder(old.compilation), set[Qubit]()

    def visit(op: Any, qubits: Sequence[Qubit]) -> None:
        if isinstance(op, RoutineGate):
            _attach_sources(op.block, old, rebuilder)
        elif op is None:
            flipped.update(qubits)

    changes_to(target, target.qubits, visit)
    data, compilation = _context_data(target, old), rebuilder.compilation(old.layout.program)
    layout = _layout(old.layout)
    if compilation is None:
        note = "the circuit runs and decodes, but further statements cannot use its variables"
        warn([Diagnostic("lost-sources", _NO_SOURCES, (), (note,), _ADVICE, "warning")])
        compilation = compile_source("", old.layout.program.word_size)
        guests = {name: [t, 1, data["registers"][name]] for name, t in data["scope"]["variables"]}
        data |= {"guests": guests, "spaces": [], "memory": [], "registers": {}}
        data["scope"] = {"variables": [], "pending": []}
    else:
        data |= _holds_data(target, old, layout, flipped)
    target._known = context_from(target, data, (compilation, layout))


def _context_data(circuit: QuantumCircuit, old: Any) -> dict[str, Any]:
    index = {bit: at for bits in (circuit.qubits, circuit.clbits) for at, bit in enumerate(bits)}
    placement, scope = old.placement, old.scope
    options = {name: vars(old)[name] for name in ("heap_size", "optimize", "extensible")}
    variables = [[name, type_data(type_)] for name, type_ in scope.variables.items()]
    measured = [item for item in old.measured if index.keys() >= {*item.clbits}]
    return {
        "sources": 0,
        "options": options
        | {"symmetrize": placement.symmetrize, "initialize": placement.initialize},
        "spaces": old.layout.spaces,
        "scope": {"variables": variables, "pending": scope.pending},
        "registers": {n: [r.name, [index[q] for q in r]] for n, r in placement.variables.items()},
        "memory": [[n, [index[qubit] for qubit in run]] for n, run in placement.sections.items()],
        "scratch": [index[qubit] for qubit in placement.scratch],
        "measured": [[type_data(m.type), 1, [index[c] for c in m.clbits]] for m in measured],
        "guests": {},
        "ancestry": None,
        "dissolved": [],
    }


def _holds_data(
    circuit: TowerCircuit, old: Any, layout: Layout, flipped: set[Qubit]
) -> dict[str, Any]:
    """Set-up other than symmetrization was plain gates. A circuit without any was a part."""
    shown, dissolved, inherited = circuit._holds(), [], []
    for number, run in old.placement.sections.items():
        starts = [start for start in region_starts(layout.section(number)) if start < len(run)]
        for start, end in zip(starts, [*starts[1:], len(run)], strict=False):
            if shown.get(run[start], Hold()).contents:
                continue
            first = circuit.find_bit(run[start]).index
            if flipped.isdisjoint(run[start:end]):
                inherited.append(first)
            else:
                dissolved.append([first, _plain_hold(circuit, {*run[start:end]})._asdict()])
    is_part = inherited and not dissolved and not any(hold.contents for hold in shown.values())
    empty: dict[str, Any] = {"variables": [], "pending": []}
    return {
        "dissolved": dissolved,
        "ancestry": [circuit.num_qubits, empty, inherited] if is_part else None,
    }


def _plain_hold(circuit: QuantumCircuit, region: set[Qubit]) -> Hold:
    """Memory is set up at an end of the circuit where a block, and no flip, is nearest to it."""
    names = [part.name for part in circuit.data if not region.isdisjoint(part.qubits)]
    names = [name for name in names if name not in ("barrier", "measure")]
    if not any(name.startswith("tower_") for name in names):
        return Hold(0, 1, "set-up")
    return Hold(int(names[0] != "x"), int(names[-1] != "x"), "set-up")


def _state(state: dict[str, Any]) -> Any:
    folding, scopes = state["_folding"], state["_scopes"]
    data = {
        "qubits": len(state["_meanings"]),
        "budget": folding.branches.budget,
        "registers": state["_registers"],
        "heaps": [[_section_data(heap.section), *heap[1:]] for heap in folding.heaps.values()],
        "roots": folding.roots.items(),
        "scopes": [
            {
                "variables": [
                    [v.name, type_data(v.type), v.qubits] for v in scope.variables.values()
                ],
                "sections": [[_section_data(part), run] for part, run in scope.sections.values()],
            }
            for scope in scopes
        ],
    }
    rows, amplitudes = (
        folding.branches.rows.astype("<i8"),
        folding.branches.amplitudes.astype("<c16"),
    )
    layouts = [_layout(scope.layout) for scope in scopes]
    return object_of("state", data, [rows.tobytes(), amplitudes.tobytes(), *layouts])
