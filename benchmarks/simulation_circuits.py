"""The circuits of `simulation.py`. Each ends with measurements."""

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import MCXGate
from qiskit.transpiler import Target

from qiskit_tower import TowerCircuit, TowerProgram

GROUND = "import ground.list; import ground.stack; import ground.set as sets;"
AER_GATES = ["x", "cx", "ccx", "swap", "cswap", "h", "ry", "z", "p"]
PLAIN_GATES = ["x", "cx", "ccx", "swap", "cswap", "h", "ry", "z", "mcx", "measure"]


def with_inputs(bits: int, word_size: int = 8, heap_size: int = 15, **options) -> TowerCircuit:
    """Words `a`, `b` and `c`, with `bits` of their qubits in superposition."""
    program = TowerProgram.from_source(GROUND, word_size=word_size, heap_size=heap_size)
    circuit = program.circuit(**{"symmetrize": False} | options)
    circuit.tower("let a <- 1; let b <- 2; let c <- 3;")
    for bit in range(bits):
        circuit.h(circuit.register("abc"[bit % 3])[bit // 3])
    return circuit


def lists(bits: int, **options) -> TowerCircuit:
    """Push three words, then sum the list and search it."""
    circuit = with_inputs(bits, **options)
    circuit.tower("""
        let l <- default<ptr<list>>;
        push_front(l, a); push_front(l, b); push_front(l, c);
        let total <- sum[3](l);
        let position <- find_pos[3](l, a);
    """)
    circuit.measure_variables("total", "position")
    return circuit


def sets(bits: int, **options) -> TowerCircuit:
    """Insert three keys into a radix tree, then look one up."""
    circuit = with_inputs(bits, **options)
    circuit.tower("""
        let s <- default<sets.set>;
        let first <- sets.insert[3](s, a);
        let second <- sets.insert[3](s, b);
        let third <- sets.insert[3](s, c);
        let found <- sets.contains[3](s, 5);
    """)
    circuit.measure_variables("third", "found")
    return circuit


def grover(bits: int, iterations: int) -> TowerCircuit:
    """Search for the keys in a list of three, with `contains` as the oracle."""
    circuit = with_inputs(0, word_size=bits, heap_size=3)
    circuit.tower("""
        let l <- default<ptr<list>>;
        push_front(l, a); push_front(l, b); push_front(l, c);
        let key <- 0;
    """)
    key = circuit.register("key")
    circuit.h(key)
    for _ in range(iterations):
        circuit.tower("let found <- contains[3](l, key);")
        circuit.z(circuit.register("found"))
        circuit.tower("let found -> contains[3](l, key);")
        circuit.h(key)
        circuit.x(key)
        circuit.h(key[-1])
        circuit.mcx(key[:-1], key[-1])
        circuit.h(key[-1])
        circuit.x(key)
        circuit.h(key)
    circuit.measure_variables("key")
    return circuit


def merging(bits: int) -> TowerCircuit:
    """The list circuit with a merge after it, which is when most memory is in use."""
    circuit = lists(bits - 1)
    circuit.tower("let coin <- false;")
    circuit.h(circuit.register("coin"))
    circuit.tower("if coin { let x <- pop_front(l); push_front(l, x); let x -> (*l).1; }")
    circuit.ry(0.5, circuit.register("coin"))
    return circuit


def long_run(repeats: int) -> TowerCircuit:
    """Insert a key into a set and remove it, over and over, on 64 branches."""
    circuit = with_inputs(6, symmetrize=True)
    circuit.tower("let s <- default<sets.set>; let new <- sets.insert[8](s, a); b ^= 128;")
    visit = "let true <- sets.insert[8](s, b); let true <- sets.remove[8](s, b); b ^= 64;"
    circuit.tower(visit * repeats)
    circuit.measure_variables("new")
    return circuit


def flat(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit in standard gates."""
    width, names = circuit.num_qubits, {"mcx": MCXGate}
    target = Target.from_configuration(PLAIN_GATES, width, custom_name_mapping=names)
    # DDSIM takes no ancilla registers.
    plain = QuantumCircuit(width, circuit.num_clbits)
    return plain.compose(transpile(circuit, target=target, optimization_level=0))
