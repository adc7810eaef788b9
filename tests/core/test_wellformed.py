from dataclasses import replace

import pytest

from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.inversion import invert
from qiskit_tower.core.wellformed import MalformedCore, check_body, check_program

COMPILATION = compile_source(
    """
    fun bump(x: uint) { x += 1; }
    fun main[n](x: uint, p: ptr<uint>) -> bool { *p <-> x; let out <- x > 2; return out; }
    """,
    4,
)
PROGRAM, MAIN = COMPILATION.program, COMPILATION.entry("main")
AT = MAIN.body[0].origin
UINT, BOOL = ir.Scalar.UINT, ir.Scalar.BOOL
X, Y, NEW, C = ir.Var("x", UINT), ir.Var("y", UINT), ir.Var("new", UINT), ir.Var("c", BOOL)
ONE, UNIT = ir.Const(1, UINT), ir.Const((), ir.Scalar.UNIT)
VARIABLES = {"x": UINT, "y": UINT, "c": BOOL}
BIND = ir.Let(NEW, ONE, False, AT)


def test_a_body_gives_its_variables_and_its_inverse_takes_them_back():
    body = (ir.With((BIND,), (ir.Let(X, NEW, True, AT),), AT),)
    after = check_body(PROGRAM, body, VARIABLES)
    assert after == {"y": UINT, "c": BOOL}
    assert check_body(PROGRAM, invert(body), after) == VARIABLES


@pytest.mark.parametrize(
    ("statement", "rule"),
    [
        (ir.Let(X, ONE, False, AT), "bound twice"),
        (ir.Let(NEW, ONE, True, AT), "not bound"),
        (ir.Let(X, ir.Binary("+", X, ONE), True, AT), "reads its target"),
        (ir.Let(NEW, C, False, AT), "another type"),
        (ir.Let(NEW, ir.Const(16, UINT), False, AT), "does not fit"),
        (ir.Let(NEW, ir.Binary("+", X, C), False, AT), "bad operands"),
        (ir.Let(NEW, ir.Project(X, (0,)), False, AT), "no field"),
        (ir.Update(X, "+", X, AT), "appears twice"),
        (ir.Swap(X, C, AT), "types differ"),
        (ir.MemSwap(X, Y, AT), "only pointers"),
        (ir.Alloc(ir.Var("p", ir.PointerType(0)), 0, False, AT), "no heap"),
        (ir.Call(UNIT, "bump", None, (C,), False, AT), "arguments do not fit"),
        (ir.Call(UNIT, "bump", ir.Bound(1), (X,), False, AT), "needless bound"),
        (ir.If(C, (BIND,), (), AT), "different variables"),
        (ir.If(X, (), (), AT), "no bool"),
        (ir.If(C, (ir.Update(C, "^", ir.Const(True, BOOL), AT),), (), AT), "changes the condition"),
        (ir.With((BIND,), invert((BIND,)), AT), "not kept bound"),
    ],
)
def test_each_rule_is_enforced(statement, rule):
    with pytest.raises(MalformedCore, match=rule):
        check_body(PROGRAM, (statement,), VARIABLES)


@pytest.mark.parametrize(
    ("body", "rule"),
    [
        ((*MAIN.body, BIND), "ends with"),
        ((ir.Call(MAIN.result, "main", ir.Bound(0, True), MAIN.parameters, False, AT),), "shrink"),
    ],
)
def test_functions_are_checked_whole(body, rule):
    check_program(PROGRAM)
    functions = {**PROGRAM.functions, "main": replace(MAIN, body=body)}
    with pytest.raises(MalformedCore, match=rule):
        check_program(replace(PROGRAM, functions=functions))
