"""Workers in processes of their own: their memory, and their loss."""

import pickle

import pytest

from qiskit_tower import TowerError, TowerState
from qiskit_tower.simulator.cluster import link
from tests.support.clusters import local_client
from tests.support.heap_circuits import program

BUDGET_MB = 6


def lists():
    """2^18 lists, whose cells are allocated in two orders that then interfere."""
    circuit = program(heap_size=4, word_size=9).circuit()
    circuit.tower("let l <- default<ptr<list>>; let a <- 0; let b <- 0; let order <- false;")
    circuit.h([*circuit.register("a"), *circuit.register("b")[:8], *circuit.register("order")])
    circuit.tower("pair(l, a, b, order);")
    circuit.cp(0.7, circuit.register("a")[0], circuit.register("order")[0])
    circuit.ry(0.9, circuit.register("order"))
    circuit.tower("let odd <- (*l).1 land 1;")
    circuit.h(circuit.register("order"))
    return circuit


def held(dask_worker):
    return sum(len(getattr(value, "rows", ())) for value in dask_worker.data.values())


def test_a_state_beyond_one_worker_and_the_loss_of_workers(monkeypatch):
    circuit = lists()
    expected = pytest.approx(TowerState(circuit).probabilities("odd", "order"), abs=1e-9)
    with pytest.raises(TowerError, match="too large"):
        TowerState(circuit, max_memory_mb=BUDGET_MB)
    with local_client(2) as client:
        received, gather = [], client.gather
        monkeypatch.setattr(
            client, "gather", lambda own: received.append(gather(own)) or received[-1]
        )
        state = TowerState(circuit, max_memory_mb=BUDGET_MB, cluster=client)
        assert state.probabilities("odd", "order") == expected
        assert len(state.branches(3)) == 3
        assert len(state) * (8 * state._branches.width + 16) > BUDGET_MB << 20
        assert 0 < len(received) < len(pickle.dumps(received)) < 100_000
        assert all(client.run(held).values())
        del state

        # Closing a worker, unlike retiring it, takes its parts with it.
        workers, lost = [*client.cluster.workers.values()], []

        def close_one(done, total):
            if not lost and done > total / 2:
                lost.append(client.run(held)[workers[0].worker_address])
                client.cluster.sync(workers[0].close)

        state = TowerState(circuit, cluster=client, progress=close_one)
        assert lost[0] > 0 and len(client.nthreads()) == 1
        assert state.probabilities("odd", "order") == expected

        client.cluster.sync(workers[1].close)
        monkeypatch.setattr(link, "_PATIENCE_SECONDS", 0.5)
        with pytest.raises(TowerError, match="no worker of the cluster"):
            state.probabilities("odd")
