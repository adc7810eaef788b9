"""Writes the files in `stored/0.1.0`. It has to run on that release (commit a1774af):

    PYTHONPATH=RELEASE python tests/released/store.py RELEASE tests/released/stored/0.1.0

Every source is reached by a relative path, so that the files hold none of this machine.
"""

import os
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

from qiskit import QuantumCircuit, transpile

from qiskit_tower import QRAMGate, TowerBackend, TowerCircuit, TowerProgram, TowerState
from qiskit_tower.checking import imports
from qiskit_tower.export import export_circuit

SOURCES = {
    "main.twr": """import "parts/all.twr";
import ground.set as tree;

static weights: uint[4] = { 3, 1, 4, 1 };

fun main(x: uint, longer: bool) -> (uint, bool) {
  with {
    let l <- null;
    let weight <- *(weights + x);
    push_front(l, weight);
    if longer { push_front(l, 2); }
  } do {
    let total <- sum[2](l);
    let large <- total > 4;
  }
  double(total);
  return (total, large);
}
""",
    # A module that declares nothing, and so leaves no text in a pickle.
    "parts/all.twr": 'import ground.list;\nimport ground.stack;\nimport "double.twr";\n',
    "parts/double.twr": """static steps: uint[2] = { 1, 2 };

fun double(x: uint) { with { let step <- *(steps + 1); } do x += step; }

fun twice[n](x: uint) -> uint {
  with { let y <- twice[n-1](x); } do { let z <- y + x; }
  return z;
}
""",
}
SIZES = {"word_size": 4, "heap_size": 2}


def entry():
    circuit = TowerCircuit.from_file("main.twr", inputs={"x": 2, "longer": True}, **SIZES)
    circuit.measure_variables("result", "x")
    return circuit


def open_set():
    program = TowerProgram.from_source("import ground.set;", word_size=3, heap_size=15)
    circuit = program.circuit()
    circuit.tower("let s <- default<set>; let order <- false; let later <- null;")
    circuit.h(circuit.register("order"))
    circuit.tower("""
        if order { let true <- insert[3](s, 1); let true <- insert[3](s, 6); }
        else     { let true <- insert[3](s, 6); let true <- insert[3](s, 1); }
    """)
    return circuit


def mixed():
    """Each kind of Tower gate, inside each kind of Qiskit's."""
    source = "import ground.list; import ground.stack;"
    program = TowerProgram.from_source(source, word_size=2, heap_size=3)
    circuit = program.circuit(symmetrize=False, optimize=False)
    circuit.tower("let l <- null; let on <- true; let x <- 1;")
    circuit.tower("push_front(l, x);")
    part = circuit.copy_empty_like().tower("push_front(l, x);")
    (block,) = part.data
    circuit.append(block.operation.control(1), [*circuit.register("on"), *block.qubits])
    circuit.append(part.to_gate().inverse(), circuit.qubits)
    with circuit.for_loop(range(2)):
        circuit.compose(part.decompose("tower*"), inplace=True)
    return circuit.tower("let total <- sum[3](l);")


def plain():
    """Tower's gates in a circuit that knows nothing of Tower."""
    access = QRAMGate(1, 1)
    tower = open_set()
    circuit = QuantumCircuit(*tower.qregs)
    circuit.compose(tower, inplace=True)
    circuit.append(access, circuit.qubits[-access.num_qubits :])
    circuit.h(tower.register("order"))
    return transpile(circuit, TowerBackend())


def small():
    source = """static table: uint[2] = { 2, 3 };
    fun main(x: uint, pi: bool) -> uint {
      with { let p <- alloc<bool>; *p <-> pi; } do {
        let y <- *(table + x);
        if *p { y += 3; }
      }
      return y;
    }"""
    return TowerCircuit.from_source(source, inputs={"x": 1, "pi": True}, word_size=2, heap_size=2)


def main(release, folder):
    folder = Path(folder).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as work:
        shutil.copytree(Path(release, "ground_lib"), Path(work, "qiskit_tower/ground_lib"))
        os.chdir(work)
        imports.ground_folder = lambda: "qiskit_tower/ground_lib"
        for name, text in SOURCES.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        program = TowerProgram.from_file("main.twr", **SIZES)
        objects = {"entry": entry(), "open_set": open_set(), "mixed": mixed(), "plain": plain()}
        objects |= {"program": program, "results": (program.count(), program.run())}
        objects["state"] = TowerState(open_set())
        for name, stored in objects.items():
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(stored))
        for suffix in ("qpy", "qasm", "qc"):
            export_circuit(small(), folder / f"small.{suffix}")


if __name__ == "__main__":
    main(*sys.argv[1:])
