"""The memory budget: where it comes from, and that shots keep to it."""

import tracemalloc

import pytest
from qiskit import ClassicalRegister, QuantumCircuit

from qiskit_tower import TowerBackend, TowerError, TowerState
from qiskit_tower.simulator import budget
from tests.support.heap_circuits import one_push, two_orders

V2, V1 = "memory.max", "memory.limit_in_bytes"


@pytest.mark.parametrize(
    ("own", "limits"),
    [
        ("0::/", {V2: 4096}),
        ("0::/a/b/c", {V2: "max", f"a/{V2}": 8192, f"a/b/{V2}": 4096, f"a/b/c/{V2}": "max"}),
        ("0::/a/b", {f"a/b/{V2}": 4096, f"a/other/{V2}": 2}),
        ("0::/host/box/job", {V2: 8192, f"job/{V2}": 4096}),
        (
            "5:cpu:/x\n4:blkio,memory:/a/b\n0::/",
            {f"memory/a/{V1}": 4096, f"memory/a/b/{V1}": 2**62},
        ),
        ("4:memory:/docker/box", {f"memory/{V1}": 4096}),
        ("damaged", {V2: 4096}),
    ],
)
def test_the_tightest_control_group_sets_the_budget(own, limits, tmp_path, monkeypatch):
    for name, text in {**limits, "own": own}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(budget, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(budget, "_CGROUP_ROOT", tmp_path)
    assert budget.memory_budget(None) == 2048


def counts(circuit, shots, **options):
    job = TowerBackend().run(circuit, shots=shots, seed_simulator=1, **options)
    return job.result().get_counts()


def test_a_billion_shots_of_pointers():
    circuit = two_orders(15)
    circuit.tower("let rest <- (*l).2; let same <- l;")
    expected = TowerState(circuit).probabilities("l", "rest", "same")
    circuit.measure_variables("l", "rest", "same")
    tracemalloc.start()
    found = circuit.decode_counts(counts(circuit, 10**9))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 << 20
    assert sum(found.values()) == 10**9
    assert {key: count / 10**9 for key, count in found.items()} == pytest.approx(expected, rel=0.01)


def test_a_billion_shots_of_part_of_a_pointer():
    circuit = one_push(15)
    circuit.add_register(bits := ClassicalRegister(4))
    circuit.measure([circuit.register("l")[2], circuit.register("x")[0]], [bits[3], bits[0]])
    shares = {key: count / 10**9 for key, count in counts(circuit, 10**9).items()}
    expected = {"0000": 7 / 30, "0001": 7 / 30, "1000": 8 / 30, "1001": 8 / 30}
    assert shares == pytest.approx(expected, rel=0.001)


def test_a_billion_shots_of_a_small_heap():
    circuit = one_push(3)
    expected = {key: abs(value) ** 2 for key, value in TowerState(circuit).to_dict().items()}
    circuit.measure_all()
    shares = {key: count / 10**9 for key, count in counts(circuit, 10**9).items()}
    assert shares == pytest.approx(expected, rel=0.01)


def test_more_outcomes_than_fit_are_refused():
    circuit = one_push(15)
    circuit.measure_all()
    with pytest.raises(TowerError, match="different outcomes"):
        counts(circuit, 10**9, max_memory_mb=10)
    coin = QuantumCircuit(1)
    coin.measure_all()
    with pytest.raises(TowerError, match="leave `memory` off"):
        counts(coin, 10**9, memory=True, max_memory_mb=4000)
