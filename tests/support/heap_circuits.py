"""Small circuits with linked data in superposition, for the simulator's tests."""

from functools import cache

from qiskit_tower import TowerProgram

LISTS = """
import ground.stack;
import ground.queue;

// The list [a, b] either way, but with its cells allocated in the other order.
fun pair(l: ptr<list>, a: uint, b: uint, order: bool) {
  if order { push_front(l, b); push_front(l, a); }
  else { push_front(l, a); push_back[2](l, b); }
}
"""


@cache
def program(source=LISTS, heap_size=3, word_size=2):
    return TowerProgram.from_source(source, word_size=word_size, heap_size=heap_size)


def two_orders(heap_size=3, **options):
    """Two histories of one list. `order` ends as false exactly if they interfere."""
    circuit = program(heap_size=heap_size).circuit(**options)
    circuit.tower("let l <- default<ptr<list>>; let order <- false;")
    circuit.h(circuit.register("order"))
    circuit.tower("pair(l, 1, 2, order);")
    circuit.h(circuit.register("order"))
    return circuit


def one_push(heap_size=3, **options):
    """The lists [0] and [1], beside their element `x`."""
    circuit = program(heap_size=heap_size).circuit(**options)
    circuit.tower("let l <- default<ptr<list>>; let x <- 0;")
    circuit.h(circuit.register("x")[0])
    circuit.tower("push_front(l, x);")
    return circuit
