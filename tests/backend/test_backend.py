"""`TowerBackend` as Qiskit's interfaces define a backend."""

import multiprocessing
import pickle
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import BreakLoopOp, Gate, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2
from qiskit.providers import BackendV2, JobError, JobStatus, JobTimeoutError
from qiskit.quantum_info import SparsePauliOp

from qiskit_tower import TowerBackend, TowerError, TowerState
from tests.support.heap_circuits import two_orders


def ghz(width):
    circuit = QuantumCircuit(width, name=f"ghz{width}", metadata={"width": width})
    circuit.h(0)
    circuit.cx(0, range(1, width))
    circuit.measure_all()
    return circuit


def counts(circuit, **options):
    return TowerBackend(seed_simulator=1).run(circuit, **options).result().get_counts()


def assert_shares(found, expected, shots=1024):
    assert set(found) == set(expected)
    assert sum(found.values()) == shots
    for key, share in expected.items():
        assert abs(found[key] - share * shots) <= 5 * (shots * share * (1 - share)) ** 0.5


def test_job_and_result():
    backend = TowerBackend()
    job = backend.run([ghz(2), ghz(200)], shots=500, memory=True, seed_simulator=3)
    result = job.result()
    assert isinstance(backend, BackendV2)
    assert job.status() is JobStatus.DONE
    assert (result.job_id, result.backend_name, result.success) == (
        job.job_id(),
        backend.name,
        True,
    )
    assert_shares(result.get_counts("ghz200"), {"0" * 200: 0.5, "1" * 200: 0.5}, 500)
    memory = result.get_memory(0)
    assert memory.count("11") == result.get_counts(0)["11"]
    assert memory != sorted(memory)
    assert result.results[1].header["metadata"] == {"width": 200}
    with pytest.raises(JobError):
        job.submit()


def test_seeds_repeat_and_circuits_of_a_job_differ():
    def memories(seed):
        result = TowerBackend().run([ghz(2)] * 2, memory=True, seed_simulator=seed).result()
        return result.get_memory(0), result.get_memory(1)

    assert memories(0) == memories(0) != memories(1)
    assert memories(0)[0] != memories(0)[1]
    assert memories(None) != memories(None)


def test_registers_unmeasured_clbits_and_overwritten_ones():
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(2), ClassicalRegister(3))
    circuit.x(0)
    circuit.h(2)
    circuit.measure([2, 0, 0, 1], [0, 0, 4, 2])
    assert counts(circuit) == {"100 01": 1024}


@pytest.mark.parametrize("shots", [20, 20_000])
def test_samples_follow_the_amplitudes(shots):
    circuit = QuantumCircuit(7, 1)
    circuit.h(range(6))
    circuit.ry(1.0, 6)
    circuit.measure(6, 0)
    assert_shares(counts(circuit, shots=shots), {"0": 0.770151, "1": 0.229849}, shots)


def test_measurement_in_mid_circuit_ends_interference():
    circuit = QuantumCircuit(1, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.h(0)
    circuit.measure(0, 1)
    assert_shares(counts(circuit), dict.fromkeys(["00", "01", "10", "11"], 0.25))
    with pytest.raises(TowerError, match="no single final state"):
        TowerState(circuit)


def test_reset_and_initialize_on_an_entangled_qubit():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, [1, 2])
    circuit.reset(0)
    circuit.initialize([0, 1], 2)
    circuit.h(1)
    circuit.measure_all()
    assert_shares(counts(circuit), {"100": 0.5, "110": 0.5})


@pytest.mark.parametrize("level", [None, 2])
def test_teleportation_with_conditions(level):
    circuit = QuantumCircuit(3, 3)
    circuit.u(0.4, 0.5, 0.6, 0)
    circuit.h(1)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((circuit.clbits[1], 0)) as otherwise:
        circuit.id(2)
    with otherwise:
        circuit.x(2)
    with circuit.if_test(expr.equal(expr.bit_and(circuit.cregs[0], 1), 1)):
        circuit.z(2)
    circuit.u(-0.4, -0.6, -0.5, 2)
    circuit.measure(2, 2)
    if level:
        circuit = transpile(circuit, TowerBackend(), optimization_level=level)
    assert_shares(counts(circuit), dict.fromkeys(["000", "001", "010", "011"], 0.25))


def test_loops():
    circuit = QuantumCircuit(2, 2)
    with circuit.while_loop(expr.logic_not(circuit.clbits[0])):
        circuit.h(0)
        circuit.measure(0, 0)
    with circuit.for_loop([1, 2]) as factor:
        circuit.rx(factor * 1.0471975511965976, 1)
    circuit.measure(1, 1)
    assert counts(circuit) == {"11": 1024}


def test_parameter_binds_and_primitives():
    angle, circuit = Parameter("angle"), QuantumCircuit(70)
    circuit.rx(angle, 69)
    estimate = BackendEstimatorV2(backend=TowerBackend()).run(
        [(circuit, SparsePauliOp("Z" + "I" * 69), [[0], [3.141592653589793]])]
    )
    assert estimate.result()[0].data.evs.tolist() == [1, -1]
    circuit.measure_all()
    expected = [{"0" * 70: 10}, {"1" + "0" * 69: 10}]
    assert counts(circuit, shots=10, parameter_binds=[{angle: [0, 3.14159265359]}]) == expected
    sampler = BackendSamplerV2(backend=TowerBackend())
    bits = sampler.run([(circuit, [[0], [3.14159265359]])], shots=10).result()[0].data.meas
    assert [bits.get_counts(0), bits.get_counts(1)] == expected


@pytest.mark.parametrize("level", range(4))
def test_transpile_at_any_width(level):
    circuit = ghz(300)
    lowered = transpile(circuit, TowerBackend(), optimization_level=level)
    assert lowered.num_qubits == 300
    assert_shares(counts(lowered), {"0" * 300: 0.5, "1" * 300: 0.5})


def test_refusals_name_the_instruction():
    opaque, jump, variable = QuantumCircuit(2), QuantumCircuit(1), QuantumCircuit(1)
    opaque.append(Gate("mystery", 2, []), [0, 1])
    jump.append(BreakLoopOp(1, 0), [0])
    variable.add_input("flag", types.Bool())
    for circuit, name in [(opaque, "mystery"), (jump, "break_loop"), (variable, "flag")]:
        job = TowerBackend().run(circuit)
        assert job.status() is JobStatus.ERROR
        with pytest.raises(TowerError, match=f"`{name}`"):
            job.result()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 0}, "shots"),
        ({"shots": 1.5}, "shots"),
        ({"seed_simulator": -1}, "seed"),
        ({"shot": 5}, "did you mean `shots`"),
        ({"max_memory_mb": "big"}, "max_memory_mb"),
        ({"executor": 2}, "executor"),
        ({"parameter_binds": [{}, {}]}, "parameter_binds"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(TowerError, match=message):
        TowerBackend().run(ghz(2), **options)


def test_only_circuits_are_run():
    with pytest.raises(TowerError, match="expected circuits"):
        TowerBackend().run("circuit")


def test_a_state_past_the_budget_is_refused_before_it_is_allocated():
    circuit = QuantumCircuit(60)
    circuit.h(range(60))
    counts(ghz(2))
    tracemalloc.start()
    try:
        with pytest.raises(TowerError, match="memory budget is 64 MB"):
            counts(circuit, max_memory_mb=64)
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


def batch_on(executor):
    circuits = [ghz(width) for width in (2, 70)] + [two_orders(15)]
    circuits[-1].measure_variables("order", "l")
    assert counts(circuits, executor=executor) == counts(circuits)
    opaque = QuantumCircuit(1)
    opaque.append(Gate("mystery", 1, []), [0])
    with pytest.raises(TowerError, match="mystery"):
        counts(opaque, executor=executor)


def test_thread_and_process_pools():
    with ThreadPoolExecutor(2) as threads:
        batch_on(threads)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        batch_on(processes)


def test_a_local_dask_cluster():
    distributed = pytest.importorskip("dask.distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        batch_on(client)
        gate, backend = distributed.Event(), TowerBackend(executor=client, seed_simulator=1)
        busy = [client.submit(gate.wait, 30, pure=False) for _ in range(2)]
        circuit = ghz(2)
        cancelled, kept = backend.run(circuit), backend.run(circuit)
        cancelled.cancel()
        gate.set()
        distributed.wait(busy)
        expected = kept.result(30).get_counts()
        kept.cancel()
        assert kept.result(timeout=0).get_counts() == expected == counts(circuit)
        assert kept.status() is JobStatus.DONE


def test_waiting_jobs_time_out_and_can_be_cancelled():
    gate = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(gate.wait, 30)
        job = TowerBackend(executor=pool).run(ghz(2))
        assert job.status() is JobStatus.RUNNING
        with pytest.raises(JobTimeoutError):
            job.result(timeout=0)
        job.cancel()
        gate.set()
    assert job.status() is JobStatus.CANCELLED
    with pytest.raises(JobError, match="cancelled"):
        job.result()


def test_a_waiting_job_does_not_see_later_edits():
    gate, inner = threading.Event(), QuantumCircuit(1)
    circuit = QuantumCircuit(2, 2, metadata={"tags": []})
    inner.z(0)
    circuit.append(inner.to_gate(), [0])
    with circuit.if_test((0, False)):
        circuit.z(1)
    circuit.measure([0, 1], [0, 1])
    with ThreadPoolExecutor(1) as pool:
        pool.submit(gate.wait, 30)
        job = TowerBackend(executor=pool, shots=5).run(circuit)
        circuit.data[0].operation.definition.x(0)
        circuit.data[1].operation.blocks[0].x(0)
        circuit.metadata["tags"].append("late")
        circuit.clear()
        gate.set()
    assert job.result().get_counts(circuit) == {"00": 5}
    assert job.result().results[0].header["metadata"] == {"tags": []}


def test_bound_circuits_keep_their_name():
    angle, circuit = Parameter("angle"), QuantumCircuit(1)
    circuit.rx(angle, 0)
    circuit.measure_all()
    job = TowerBackend().run(circuit, shots=5, parameter_binds=[{angle: [3.14159265359]}])
    assert job.result().get_counts(circuit) == {"1": 5}


def test_the_backend_can_be_pickled():
    assert pickle.loads(pickle.dumps(TowerBackend(shots=7))).options.shots == 7
