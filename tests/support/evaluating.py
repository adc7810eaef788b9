"""What a case should give on some inputs. The interpreter and the model must say the same."""

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.interpreter.faults import Fault
from qiskit_tower.core.interpreter.machine import Machine
from qiskit_tower.core.interpreter.memory import settled
from qiskit_tower.core.interpreter.runner import RESULT, State, entry_call
from qiskit_tower.core.numbers import bit_count
from qiskit_tower.core.values import Snapshot, first_snapshot
from qiskit_tower.limits import MAX_STEPS
from tests.support import model
from tests.support.model_values import Pointer, Word

_FALSE_ASSERTIONS = ("wrong-unassignment", "pattern-mismatch", "null-changed")
_UNSPECIFIED = "unspecified", False


class Disagreement(AssertionError):
    """`stage` names the comparison that failed."""

    def __init__(self, stage, detail):
        super().__init__(f"{stage}: {detail}")
        self.stage = stage


def agree(stage, found, expected, start=None):
    if found != expected:
        raise Disagreement(stage, f"\n   start {start}\n   found {found}\nexpected {expected}")


def random_state(generator, layout, function):
    """Parameters and a heap in mid-use: shuffled free lists, cycles and aliases."""
    program, memory = layout.program, {}
    for number, space in enumerate(layout.spaces):
        first = first_snapshot(program, number, space)
        heap = generator.sample(first.free, len(first.free))
        used = generator.randint(0, len(heap) - (generator.random() < 0.9)) if heap else 0
        memory[number] = Snapshot(tuple(heap[used:]), {**first.cells, **dict.fromkeys(heap[:used])})

    def value(type_):
        if isinstance(type_, ir.Aggregate):
            return tuple(value(part) for part in type_.fields)
        if isinstance(type_, ir.PointerType):
            return generator.choice([None, *[*memory[type_.section].cells] * 2])
        if ir.is_integer(type_):
            top = (1 << bit_count(type_, program.word_size)) - 1
            return generator.choice([0, 1, top, *[generator.randint(0, top)] * 4])
        return generator.random() < 0.5 if type_ is ir.Scalar.BOOL else ()

    for number, (_, cells) in memory.items():
        for address in [a for a in cells if a > layout.spaces[number].statics]:
            cells[address] = value(program.pointees[number].type)
    return State({var.name: value(var.type) for var in function.parameters}, memory)


def evaluate(layout, function, starts, source=None):
    """The starts that run, with their ends; those that run only in a circuit, since an index is
    out of range; and those that fail an assertion. The model needs the `source`.
    """
    runs, strays, refuted = [], [], []
    interpreted = _interpreter(layout, function)
    modelled = source and _model(source, layout.program.word_size, function)
    for start in starts:
        found, (expected, strayed) = interpreted(start), modelled(start) if source else _UNSPECIFIED
        if found == "index-out-of-range":
            agree("model, index", strayed or expected == "unspecified", True, start)
            strays += [(start, expected)] * isinstance(expected, State)
            continue
        if expected != "unspecified":
            agree("model", found if isinstance(found, State) else "a fault", expected, start)
        runs += [(start, found)] * isinstance(found, State)
        refuted += [start] * (found in _FALSE_ASSERTIONS)
    return runs, strays, refuted


def _interpreter(layout, function):
    """One machine serves all inputs, since making its closures takes longer than running them."""
    machine, body = Machine(layout.program, layout.spaces, {}), (entry_call(function, None),)

    def run(start):
        machine.steps_left, machine.exhausted, frame = MAX_STEPS, None, dict(start.variables)
        for store in machine.stores:
            store.free[:] = reversed(start.memory[store.section].free)
            store.cells.clear()
            store.cells.update(start.memory[store.section].cells)
        try:
            machine.block(body, False)(frame)
        except Fault as fault:
            return fault.diagnostic.kind
        return State({name: settled(value) for name, value in frame.items()}, machine.snapshots())

    return run


def _model(source, word_size, function):
    """`main` has a parameter of each pointer type, which tells the number of its section."""
    evaluator = model.Model(source, word_size)
    zeros = [evaluator.zero(written, {}) for _, written in evaluator.functions["main"].parameters]
    pairs = list(zip(function.parameters, zeros, strict=True))
    pointers = {var.type.section: zero for var, zero in pairs if isinstance(zero, Pointer)}

    def run(start):
        memory, after = {}, dict(start.memory)
        for section, pointer in pointers.items():
            (free, cells), zero = start.memory[section], evaluator.zero(pointer.written, {})
            memory[pointer.pointee] = list(free), {a: _typed(v, zero) for a, v in cells.items()}
        arguments = [_typed(start.variables[var.name], zero) for var, zero in pairs]
        try:
            result, ends = evaluator.run("main", arguments, memory)
        except model.Fault:
            return "a fault", evaluator.strayed
        except model.Unspecified:
            return _UNSPECIFIED
        for section, pointer in pointers.items():
            free, cells = memory[pointer.pointee]
            after[section] = Snapshot(tuple(free), {a: _untyped(v) for a, v in cells.items()})
        values = map(_untyped, [*ends, result])
        names = [*start.variables, RESULT]
        return State(dict(zip(names, values, strict=True)), after), evaluator.strayed

    return run


def _typed(value, zero):
    if isinstance(zero, tuple | list):
        return type(zero)(map(_typed, value, zero))
    if isinstance(zero, Pointer):
        return zero.moved(value or 0)
    return Word(value, zero.bits) if isinstance(zero, Word) else value


def _untyped(value):
    if isinstance(value, tuple | list):
        return tuple(map(_untyped, value))
    if isinstance(value, Pointer):
        return value.address or None
    return value.value if isinstance(value, Word) else value
