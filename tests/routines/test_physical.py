"""Physical cost, and QDK's own count of our OpenQASM as a check on ours."""

import json
import os
import sys
from dataclasses import replace
from types import ModuleType

import pytest
from qiskit import QuantumCircuit

from qiskit_tower import TowerError, TowerProgram, estimate
from qiskit_tower.cli import main
from qiskit_tower.export import export_circuit
from qiskit_tower.routines.physical import silence_telemetry
from qiskit_tower.transpiler import UncomputeByMeasurement

SET = TowerProgram.from_source("import ground.set;", word_size=4, heap_size=5)
COST = SET.count("insert")


def test_the_figures_follow_from_the_assumptions():
    found = COST.physical(1e-4, gate_ns=20, measurement_ns=300)
    distance = found.code_distance
    # A cycle is five layers of gates and a measurement, and a Toffoli takes three logical steps.
    assert found.seconds == pytest.approx(3 * COST.toffolis * distance * (5 * 20 + 300) * 1e-9)
    patches = found.logical_qubits * (2 * distance**2 - 1)
    assert found.physical_qubits == patches + found.factory_qubits
    assert found.logical_qubits > 2 * COST.qubits
    assert 0 < found.error <= 1e-4
    for words in ("20 ns", "300 ns", "budget of 0.0001", "rate of 0.001", "set-up is left out"):
        assert words in str(found)


def test_every_kind_of_gate_takes_time():
    circuit = QuantumCircuit(5, 1)
    with circuit.for_loop(range(10**10)):
        circuit.mcx([0, 1, 2, 3], 4)
        circuit.t(0)
        circuit.rz(0.1, 0)
        circuit.measure(0, 0)
    found = estimate(circuit).physical()
    (each,) = [int(line.split()[0]) for line in found.assumptions if "each rotation" in line]
    steps = 10**10 * (5 * 3 + 1 + (1 + each) + 1)
    assert found.seconds == pytest.approx(steps * found.code_distance * 350e-9)
    assert found.logical_qubits == 2 * 7 + 8 + 1


@pytest.mark.parametrize(("qubits", "toffolis", "rotations"), [(2, 0, 9), (700, 10**7, 300)])
def test_the_estimator_gives_the_same_when_asked_directly(qubits, toffolis, rotations):
    from qdk import qre
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication
    from qdk.qre.models import GateBased, RoundBasedFactory, SurfaceCode

    counts = {"numQubits": qubits, "cczCount": toffolis}
    counts |= {"rotationCount": rotations, "rotationDepth": rotations}
    table = qre.estimate(
        QSharpApplication(LogicalCounts(counts)),
        GateBased(error_rate=1e-3, gate_time=50, measurement_time=100),
        SurfaceCode.q() * RoundBasedFactory.q(use_cache=False),
        max_error=1e-3,
    )
    best = min(table, key=lambda entry: entry.qubits)
    found = replace(COST, qubits=qubits, toffolis=toffolis, rotations=rotations).physical()
    assert (found.physical_qubits, found.seconds) == (best.qubits, best.runtime / 1e9)
    assert found.error == pytest.approx(best.error)


def test_any_number_of_qubits():
    found = replace(COST, qubits=2**70).physical()
    failures = 0.03 * 0.1 ** ((found.code_distance + 1) // 2)
    assert found.logical_qubits * 3 * COST.toffolis * failures < found.error <= 1e-3
    assert found.physical_qubits > 2**71 * (2 * found.code_distance**2 - 1)


def test_a_circuit_without_toffolis():
    assert estimate(QuantumCircuit(1)).physical().seconds == 0


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"toffolis": 10**15}, {}, "more than 584 years"),
        ({"toffolis": 10**30}, {}, r"about 1\.00e\+30 operations"),
        ({}, {"error_rate": 0.0099}, "no surface code up to distance 99"),
        ({}, {"error_rate": 0.01}, "error rate must be a number between 0 and 0.01"),
        ({}, {"error_budget": float("nan")}, "error budget must be"),
        ({}, {"gate_ns": 0.5}, "nanoseconds of a gate must be an integer"),
    ],
)
def test_refusals(changes, options, words, capsys):
    with pytest.raises(TowerError, match=words):
        replace(COST, **changes).physical(**options)
    assert not capsys.readouterr().out


def test_without_qdk(monkeypatch):
    monkeypatch.setitem(sys.modules, "qdk", None)
    with pytest.raises(TowerError, match=r"qiskit-tower\[estimate\]"):
        COST.physical()


@pytest.mark.parametrize("chosen", [None, "QDK_PYTHON_TELEMETRY", "QSHARP_PYTHON_TELEMETRY"])
def test_telemetry_is_off_unless_the_user_has_chosen(chosen, monkeypatch):
    environment, stand_in = {chosen: "true"} if chosen else {}, ModuleType("qdk.telemetry")
    stand_in.TELEMETRY_ENABLED = True
    monkeypatch.setattr(os, "environ", dict(environment))
    monkeypatch.setitem(sys.modules, "qdk.telemetry", stand_in)
    silence_telemetry()
    assert os.environ == (environment or {"QDK_PYTHON_TELEMETRY": "none"})
    assert stand_in.TELEMETRY_ENABLED is bool(chosen)


def test_qdk_still_has_those_switches():
    from qdk import telemetry

    assert telemetry.TELEMETRY_ENABLED is False


def test_the_command(tmp_path, capsys):
    (path := tmp_path / "set.twr").write_text("import ground.set;")
    command = ["count", str(path), "--entry", "insert", "--word-size", "4", "--heap-size", "5"]
    assert main([*command, "--physical"]) == 0
    assert capsys.readouterr().out == f"{COST}\n\n{COST.physical()}\n"
    assert main([*command, "--set-up", "--error-rate", "1e-4", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["physical"]
    assert found["seconds"] == SET.count("insert", set_up=True).physical(error_rate=1e-4).seconds
    assert main([*command, "--error-budget", "2"]) == 2


@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_qdk_counts_the_same_in_our_openqasm(uncompute, tmp_path):
    circuit = SET.circuit("insert")
    built = UncomputeByMeasurement()(circuit) if uncompute == "measure" else circuit
    export_circuit(built, tmp_path / "insert.qasm")
    from qdk import ProgramType, code
    from qdk.openqasm import import_openqasm
    from qdk.qsharp import logical_counts

    text = (tmp_path / "insert.qasm").read_text()
    import_openqasm(text, name=uncompute + "_insert", program_type=ProgramType.File)
    theirs = logical_counts(getattr(code.qasm_import, uncompute + "_insert"))
    ours = estimate(circuit, uncompute)
    names = ("numQubits", "cczCount", "tCount", "rotationCount", "measurementCount")
    assert [theirs[name] for name in names] == [
        ours.qubits,
        ours.toffolis,
        ours.lone_t_gates,
        ours.rotations,
        ours.measurements,
    ]
