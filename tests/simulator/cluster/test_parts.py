"""States in many tiny parts, on workers in this process, against the same states held whole."""

import pickle
import socket
import subprocess
import sys
import warnings

import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import grover_operator
from qiskit.primitives import BackendSamplerV2
from qiskit.transpiler import PassManager

from qiskit_tower import TowerBackend, TowerError, TowerState
from qiskit_tower.algorithms import element_distinctness
from qiskit_tower.cli import main
from qiskit_tower.simulator import condensing
from qiskit_tower.simulator.cluster import link, parts
from qiskit_tower.transpiler import UncomputeByMeasurement
from tests.support.clusters import local_client
from tests.support.heap_circuits import one_push, program, two_orders


@pytest.fixture(scope="module")
def client():
    with local_client(3, processes=False, protocol="tcp://", memory_limit=0) as client:
        yield client


@pytest.fixture(autouse=True)
def _tiny_parts(monkeypatch):
    monkeypatch.setattr(parts, "_FEWEST_BRANCHES", 1)


def assert_alike(circuit, client, **options):
    whole, spread = TowerState(circuit, **options), TowerState(circuit, cluster=client, **options)
    assert len(spread) == len(whole)
    for ours, theirs in zip(spread.branches(len(whole)), whole.branches(), strict=True):
        assert ours[1:] == theirs[1:]
        assert ours.amplitude == pytest.approx(theirs.amplitude, abs=1e-9)
    assert spread.probabilities() == pytest.approx(whole.probabilities(), abs=1e-9)
    assert spread.contents() == pytest.approx(whole.contents(), abs=1e-9)
    assert str(spread) == str(whole)
    return spread


def unfolded_by_a_block():
    """Only where `x` is 1 does the inverse find a stray value, so only some parts must unfold."""
    preparation = one_push()
    oracle = QuantumCircuit(*preparation.qregs)
    oracle.z(preparation.register("x")[0])
    return preparation.compose(grover_operator(oracle, preparation))


def unfolded_by_a_gate():
    circuit = one_push(4)
    circuit.h(circuit.register("l")[0])
    return circuit


def prepared_and_controlled():
    part = one_push()
    circuit = QuantumCircuit(part.num_qubits + 3)
    circuit.prepare_state([0.5, 0, 0.5j, 0, 0, -0.5, 0.5, 0], range(3))
    circuit.compose(part, range(3, circuit.num_qubits), inplace=True)
    block = circuit.data.pop()
    circuit.append(block.operation.control(1), [0, *block.qubits])
    circuit.h(1)
    circuit.reset(circuit.num_qubits - 1)
    return circuit


@pytest.mark.parametrize(
    "build", [two_orders, unfolded_by_a_block, unfolded_by_a_gate, prepared_and_controlled]
)
def test_the_same_state(client, build):
    assert_alike(build(), client)


def test_without_folding(client):
    assert len(assert_alike(two_orders(4), client, fold_symmetry=False)._branches.summaries) == 3


def test_a_walk(client, monkeypatch):
    monkeypatch.setattr(condensing, "_LEAST_BRANCHES", 0)
    assert_alike(element_distinctness([4, 1, 7, 1, 0, 2], 2, 1, 1), client)


def test_parts_that_outgrow_their_room_are_cut_up(client, monkeypatch):
    monkeypatch.setattr(parts, "_LARGEST_PART_BYTES", 24 * 40)
    circuit = QuantumCircuit(8)
    circuit.h(range(5))
    circuit.cx(0, 5)
    circuit.cry(0.4, 1, 5)
    circuit.cx(5, 6)
    circuit.cry(1.1, 2, 6)
    circuit.cx(6, 7)
    circuit.crx(0.3, 3, 7)
    circuit.ry(0.2, [5, 6, 7])
    sizes = [summary.size for summary in assert_alike(circuit, client)._branches.summaries]
    assert (sum(sizes), max(sizes) <= 60) == (256, True)


def test_a_wide_layer_and_a_shuffle_in_two_stages(client, monkeypatch):
    monkeypatch.setattr(parts, "_LARGEST_PART_BYTES", 24 * 120)
    circuit = QuantumCircuit(13)
    circuit.h(range(12))
    circuit.cx(3, 12)
    circuit.h(0)
    circuit.h(3)
    state = TowerState(circuit, cluster=client)
    assert state.probabilities() == pytest.approx(TowerState(circuit).probabilities(), abs=1e-9)


FAULTS = {
    "pattern": "let 0 <- x land 4;",
    "unclean free": "let p <- alloc<uint>; let y <- x land 48; *p <-> y; let p -> alloc<uint>;",
    "bound": "down[2](x);",
    "too large to unfold": "let p <- alloc<uint>; let q <- p + 1;",
}
DOWN = "fun down[n](x: uint) { if x != 0 { with { let z <- x - 1; } do down[n-1](z); } }"


@pytest.mark.parametrize("fault", FAULTS)
def test_the_same_error_or_warning(client, fault):
    circuit = program(DOWN, 15, 6).circuit()
    circuit.tower("let x <- 0;")
    circuit.h(circuit.register("x"))
    circuit.tower(FAULTS[fault])
    messages = []
    for cluster in (None, client):
        with (
            warnings.catch_warnings(action="error"),
            pytest.raises((TowerError, Warning)) as raised,
        ):
            TowerState(circuit, cluster=cluster)
        messages.append(str(raised.value).partition(" or more would need")[0])
    assert messages[0] == messages[1]
    assert "x ↪" in messages[0] or "must be unfolded" in messages[0]


def test_shots_with_pointers_and_a_measurement_midway(client):
    circuit = one_push()
    circuit.tower("let coin <- false;")
    circuit.ry(1, circuit.register("coin"))
    circuit.measure_variables("coin")
    circuit.tower("if coin { x ^= 2; }")
    circuit.measure_variables("x", "l")
    backend = TowerBackend(cluster=client, shots=10**6, seed_simulator=1)
    found, again = (backend.run(circuit).result().get_counts() for _ in range(2))
    expected = backend.run(circuit, cluster=None).result().get_counts()
    assert found == again and sum(found.values()) == 10**6
    assert found == pytest.approx(expected, rel=0.03)


def test_a_sampler_on_a_circuit_that_erases_by_measurement(client):
    circuit = program().circuit()
    circuit.tower("let x <- 0;")
    circuit.h(circuit.register("x"))
    circuit.tower("let y <- x * (x + 1) < x;")
    circuit.tower("let y -> x * (x + 1) < x;")
    circuit.h(circuit.register("x"))
    circuit.add_register(bits := ClassicalRegister(2, "bits"))
    circuit.measure(circuit.register("x"), bits)
    erasing = PassManager([UncomputeByMeasurement()]).run(circuit)
    assert erasing.count_ops()["measure"] > 2
    sampler = BackendSamplerV2(backend=TowerBackend(cluster=client))
    assert sampler.run([erasing], shots=50).result()[0].data.bits.get_counts() == {"00": 50}


def test_what_needs_the_whole_state_is_refused_by_name(client, monkeypatch):
    whole, spread = TowerState(one_push()), TowerState(one_push(), cluster=client)
    monkeypatch.setattr(parts.Parts, "most_listed", 1)
    for name, use in {
        "to_dict": spread.to_dict,
        "without a limit": spread.branches,
        "limit above 1": lambda: spread.branches(2),
        "inner": lambda: whole.inner(spread),
        "equiv": lambda: spread.equiv(whole),
        "pickling": lambda: pickle.dumps(spread),
        "name fewer variables": lambda: spread.probabilities("x"),
    }.items():
        with pytest.raises(TowerError, match=name):
            use()


def test_a_state_too_large_for_all_workers(client):
    circuit = QuantumCircuit(40)
    circuit.h(range(40))
    with pytest.raises(TowerError, match="budget is 30 MB for all workers together"):
        TowerState(circuit, cluster=client, max_memory_mb=10)


def test_a_worker_of_another_version(client, monkeypatch):
    monkeypatch.setattr(link, "edition", lambda: "other")
    with pytest.raises(TowerError, match="another version"):
        TowerState(one_push(), cluster=client)


def test_wrong_options(client):
    with pytest.raises(TowerError, match="must be a Dask client"):
        TowerState(one_push(), cluster="tcp://127.0.0.1:1")
    with pytest.raises(TowerError, match="must be a Dask client"):
        TowerBackend(cluster=client.cluster)
    with pytest.raises(TowerError, match="not both"):
        TowerBackend(cluster=client, executor=client)


def test_a_state_whose_client_is_closed(client):
    with link.connected(client.scheduler.address) as own:
        state = TowerState(one_push(), cluster=own)
    with pytest.raises(TowerError, match="keep the client open"):
        state.probabilities("x")


def test_the_command(client, tmp_path, capsys, monkeypatch):
    (tmp_path / "p.twr").write_text("fun main(x: bool) -> bool { let y <- x; return y; }")
    line = ["simulate", str(tmp_path / "p.twr"), "--superpose", "x", "--cluster"]
    assert main([*line, client.scheduler.address]) == 0
    rows = [row.split(None, 1) for row in capsys.readouterr().out.splitlines()]
    assert [row[1] for row in rows] == ["x = false, result = false", "x = true, result = true"]
    assert sum(int(row[0]) for row in rows) == 1024
    assert main([*line, client.scheduler.address, "--engine", "aer"]) == 2
    monkeypatch.setattr(link, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert main([*line, "tcp://{}:{}".format(*closed.getsockname())]) == 1
    assert "cannot reach a Dask scheduler" in capsys.readouterr().err
    command = [sys.executable, "-m", "qiskit_tower", *line, "no-such-scheme://"]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert "cannot reach" in refused.stderr and "Traceback" not in refused.stderr
