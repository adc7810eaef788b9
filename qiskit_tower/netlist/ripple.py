"""Carries that go up a word, and are undone on the way down while each bit is written."""

from collections.abc import Callable

from qiskit_tower.diagnostics import error
from qiskit_tower.limits import MAX_PRODUCT_CARRIES, MAX_WORD_SIZE
from qiskit_tower.netlist.ladder import Ladder, Rung
from qiskit_tower.netlist.logic import Logic
from qiskit_tower.netlist.operations import ZERO, Form, Op, function_of

# Nested frames let the passes see each bit, but take time and memory as the square of their depth.
_MOST_NESTED = MAX_WORD_SIZE
_ROOM = 1_000_000


def ripple(
    logic: Logic,
    rungs: int,
    up: Callable[[int, Form], Form],
    top: Callable[[Form], None],
    down: Callable[[int, Form], None],
) -> None:
    """`up` gives each carry from the one before, and `top` uses the last.

    Once the carry out of a position is undone, `down` may write there. It gets the carry in.
    """

    def nested(at: int, carry: Form) -> None:
        if at == rungs:
            top(carry)
            return
        with logic.frame():
            carry_out = up(at, carry)
            logic.act()
            nested(at + 1, carry_out)
        down(at, carry)

    if rungs < 2 or (rungs <= _MOST_NESTED and logic.nested_work < _ROOM):
        logic.nested_work += rungs**2
        nested(0, ZERO)
        return
    # The last rung stays nested, so that its carry goes straight into its destination.
    flat, carries, core = [Rung([], [], ()) for _ in range(rungs - 1)], [ZERO], list[Op]()
    with logic.frame():
        logic.act()
        for at, rung in enumerate(flat):
            first = logic.next_wire
            with logic.into(rung.compute):
                carries.append(up(at, carries[at]))
            flat[at] = rung._replace(temporaries=tuple(range(first, logic.next_wire)))
        with logic.into(core):
            nested(len(flat), carries[-1])
        for at, rung in reversed(list(enumerate(flat))):
            logic.garbage.difference_update(rung.temporaries)
            with logic.into(rung.after):
                down(at, carries[at])
    logic.ops.append(Ladder(flat, core))


def count_carries(logic: Logic, operation: str, carries: int) -> None:
    """Refuse work that grows as the square of a width, before it is built.

    Raises:
        TowerError: If the function has too many such carries.
    """
    logic.carries += carries
    if logic.carries > MAX_PRODUCT_CARRIES:
        raise error(
            "circuit-too-large",
            f"{operation} takes `{function_of(logic.owner)}` to {logic.carries:,} carries; "
            f"the limit is {MAX_PRODUCT_CARRIES:,}",
            help="use narrower operands, or move it into a function with a bound, which is "
            "compiled once",
        )
