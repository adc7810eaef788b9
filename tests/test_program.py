import copy
import pickle

import numpy as np
import pytest

from qiskit_tower import TowerError, TowerProgram
from qiskit_tower.diagnostics import TowerWarning
from tests.support import bits

SOURCE = """
fun add[n](x: uint) { x += 1; add[n-1](x); }
fun main(x: uint) -> uint { let y <- x * x; add[2](x); return y; }
"""
PROGRAM = TowerProgram.from_source(SOURCE, word_size=5)


def test_run_gives_the_result_and_the_final_parameters():
    result = PROGRAM.run(inputs={"x": 6})
    assert (result.value, result.parameters, result.warnings) == (4, {"x": 8}, ())
    assert PROGRAM.run("add", np.int64(3)).parameters == {"x": 3}
    assert PROGRAM.run("add", 0).parameters == {"x": 0}


def test_one_path_or_several(tmp_path):
    first, second = tmp_path / "first.twr", tmp_path / "second.twr"
    first.write_text(SOURCE)
    second.write_text("fun nine() -> uint { let x <- 3; let y <- main(x); let x -> 5; return y; }")
    assert TowerProgram.from_file(first).run().value == 0
    assert TowerProgram.from_file([str(first), second]).run("nine").value == 9


@pytest.mark.parametrize("paths", [None, 3, [], [None]])
def test_paths_must_be_paths(paths):
    with pytest.raises(TowerError):
        TowerProgram.from_file(paths)


@pytest.mark.parametrize("setting", ["word_size", "heap_size"])
@pytest.mark.parametrize("value", [0, -1, 2**63, 8.0, "8", True, None])
def test_sizes_are_checked(setting, value):
    with pytest.raises(TowerError, match=f"{setting.replace('_', ' ')} must be an integer"):
        TowerProgram.from_source(SOURCE, **{setting: value})


@pytest.mark.parametrize("method", [PROGRAM.run, PROGRAM.count, PROGRAM.circuit])
@pytest.mark.parametrize(
    ("entry", "bound", "message"),
    [
        ("add", None, "needs a recursion bound"),
        ("main", 2, "takes no recursion bound"),
        ("add", -1, "from 0 to"),
        ("add", 10**9, "from 0 to"),
        ("add", 2.0, "must be an integer"),
        ("ad", None, "no function `ad`"),
        (3, None, "must be a name"),
    ],
)
def test_entries_and_bounds_are_checked(method, entry, bound, message):
    with pytest.raises(TowerError, match=message):
        method(entry, bound)


def test_inputs_need_an_entry():
    with pytest.raises(TowerError, match="no function to take them"):
        PROGRAM.circuit(inputs={"x": 1})


def test_the_circuit_does_what_run_and_count_say():
    circuit, resources = PROGRAM.circuit("main", inputs={"x": 6}), PROGRAM.count()
    (state,) = bits.run_circuit(circuit)
    for name, value in {"x": 8, "result": 4}.items():
        assert (
            bits.read(state, [circuit.find_bit(q).index for q in circuit.register(name)]) == value
        )
    counts = bits.gate_counts(bits.flatten(circuit))
    assert resources.toffolis == counts["ccx"] + counts["cswap"]
    assert resources.qubits == circuit.num_qubits


def test_the_checkers_warnings_point_at_the_caller():
    with pytest.warns(TowerWarning, match="exponential") as caught:
        program = TowerProgram.from_source("fun f[n]() { with f[n-1](); do {} }")
    assert (caught[0].filename, len(program.warnings)) == (__file__, 1)


def test_programs_and_results_can_be_copied():
    result = pickle.loads(pickle.dumps(copy.deepcopy(PROGRAM))).run(inputs={"x": 2})
    assert pickle.loads(pickle.dumps(result)) == PROGRAM.run(inputs={"x": 2})
