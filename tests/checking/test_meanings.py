"""Corners of constants, places and generics, which the program generator does not reach."""

import numpy as np
import pytest

from qiskit_tower import TowerError, TowerProgram, TowerState
from tests.support.truth_tables import outcomes

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_tower.diagnostics.TowerWarning")

POINTS = "type p = (x: uint, y: uint); type q = (y: uint, x: uint);"
RESULTS = {
    "literals wrap at the word size": ("fun main() -> uint { return 200 + 100; }", 44),
    "literals are exact at other widths": ("fun main() -> uint<9> { return 200 + 100; }", 300),
    "a named constant is exact": (
        "const N = 200; fun main() -> uint { return (N + 100) / 2; }",
        150,
    ),
    "a typed constant wraps": (
        "const N: uint<4> = 9; fun main() -> uint<4> { return N + N; }",
        2,
    ),
    "typed constants are exact in sizes and limits": (
        """const N: uint = 20; const T: uint<4>[2] = { 9, 8 };
        fun main() -> (uint<9>, uint<9>) { let rounds: uint<9> <- 0;
          for i in 0..T[0] + T[1] { rounds += 1; } return (rounds, width_of::<bool[N * N]>()); }""",
        (17, 400),
    ),
    "an untyped constant made of typed ones": (
        """const T: uint<4>[2] = { 9, 8 }; const SUM = T[0] + T[1]; const FIRST = T[0];
        fun main() -> (uint, uint) { return (SUM, FIRST * FIRST); }""",
        (17, 81),
    ),
    "an index that wraps like a variable": (
        """const I: uint<1> = 1; const T: uint[2] = { 5, 6 };
        fun main() -> uint { return T[I + 1]; }""",
        5,
    ),
    "numbers shift a wide integer exactly": (
        "fun main() -> uint<300> { return (1 as uint<300> lsl 16 * 16) lsr 250; }",
        64,
    ),
    "a cast drops bits last": (
        """const M = 0xabc; fun main() -> (uint<4>, uint<2>, bool) {
          with { let s: uint<4> <- 5; }
          do let out <- ((M lsr s + 3) as uint<4>, (1 lsl s lsr 4) as uint<2>, (M lsr s)[6]);
          return out; }""",
        (10, 2, True),
    ),
    "a parameter from the other operand": (
        """fun one<const W>() -> uint<W> { return 1; }
        fun main() -> uint<3> { return one() + 7 as uint<3> + one(); }""",
        1,
    ),
    "a null that a call beside it types": (
        """fun f(p: ptr<(uint, bool)>) -> uint { return 2; }
        fun main() -> uint { with { let p <- null; } do let out <- f(p) + (*p).1; return out; }""",
        2,
    ),
    "a literal shifted by a folded word wraps": (
        "fun main() -> uint { return 200 lsl (1, 2).1; }",
        144,
    ),
    "a negative constant on the way": (
        "const N = 0 - 7; fun main() -> uint { return N / 2 + 10 + N % 2; }",
        6,
    ),
    "any bit of an untyped constant": (
        "const S = 5; fun main() -> (bool, bool, uint<11>) { return (S[2], S[40], S[1..12]); }",
        (True, False, 2),
    ),
    "a cast to an array": (
        "fun main() -> bool[3] { return 6 as uint<3> as bool[3]; }",
        (True, True, False),
    ),
    "a field by the type's own names": (
        f"""{POINTS} fun get<T>(v: T) -> uint {{ return v.x; }}
        fun main() -> (uint, uint) {{
          with {{ let a: p <- (1, 2); let b: q <- a; }} do let out <- (get(a), get(b));
          return out; }}""",
        (1, 2),
    ),
    "a field by an equivalent type's names": (
        "type p = (x: uint, y: bool); fun main() -> bool { return (3, true).y; }",
        True,
    ),
    "two parts of one cell": (
        """static s: (uint, uint)[2] = { (1, 2), (3, 4) };
        fun main() -> ((uint, uint), (uint, uint)) {
          with { let i <- 1; let p <- s; } do {
            s[i].1 <-> s[i].2; (*p).1 += (*p).2; (*p).2[2] ^= s[i - 1].2[1]; s[0] <-> s[0]; }
          return (s[0], s[1]); }""",
        ((3, 6), (4, 3)),
    ),
    "an element and a null cell": (
        """fun main() -> uint[2] { let a <- [1, 2];
          with { let p <- default<ptr<uint>>; let i <- 1; } do { *p <-> a[i]; a[i] <-> *p; }
          return a; }""",
        (1, 2),
    ),
    "empty arrays and loops": (
        """fun main() -> (uint[0], uint) { let a <- default<uint[0]>; let x <- 3;
          for i in 2..0 { x += a[i]; } return (a, x); }""",
        ((), 3),
    ),
    "a read through a null that only its use types": (
        "fun main() -> uint { let x <- 3; let p <- null; x += *p; let p -> null; return x; }",
        3,
    ),
    "a null that only dead code types": (
        """fun main() -> uint { with { let q <- null; let r <- default<ptr<(bool, uint)>>;
          if false { q <-> r; } let z <- *q; } do let out <- z.2 + 1; return out; }""",
        1,
    ),
    "a parameter from the result": (
        "fun zero<T>() -> T { return default<T>; } fun main() -> bool[2] { return zero(); }",
        (False, False),
    ),
    "an entry with defaults": (
        """fun main<K = uint<3>, const N = width_of::<K>() + 1>[n = N]() -> K {
          let out <- main[n-1](); out += 1; return out; }""",
        4,
    ),
    "the words of the new forms as names": (
        """type const = uint; fun for(in: const) { in += 1; }
        fun bit_length(as: const) -> const { let reversed <- as + 9; return reversed; }
        fun main() -> uint { let for <- 1; with { let as <- 0; } do if 1 > as for(for);
          let const <- bit_length(for); let for -> 2; return const; }""",
        11,
    ),
}


@pytest.mark.parametrize("name", RESULTS)
def test_result(name):
    source, expected = RESULTS[name]
    assert TowerProgram.from_source(source).run().value == expected
    for optimize in (False, True):
        assert outcomes(source, [()], optimize=optimize) == [(expected, (), True)]


@pytest.mark.parametrize(
    ("declaration", "given", "expected"),
    [
        ("const C = 3;", np.uint8(5), 5),
        ("const C = true;", np.False_, False),
        ("const C = [1, 2];", range(3, 5), (3, 4)),
        ("const C: (uint<2>, bool)[1];", [[2, True]], ((2, True),)),
        ("const C: uint<2>[2][3];", np.arange(6).reshape(3, 2) % 4, ((0, 1), (2, 3), (0, 1))),
    ],
)
def test_a_given_constant(declaration, given, expected):
    circuit = TowerProgram.from_source(declaration, constants={"C": given}).circuit()
    (branch,) = TowerState(circuit.tower("let c <- C;")).branches()
    assert branch.values["c"] == expected


@pytest.mark.parametrize(
    ("default", "given"),
    [("3", True), ("true", 0), ("3 as uint<2>", 4), ("[1, 2]", [1]), ("3", {1 << 20000})],
)
def test_a_given_constant_keeps_the_type_of_its_default(default, given):
    with pytest.raises(TowerError, match="the constant `C` must be"):
        TowerProgram.from_source(f"const C = {default};", constants={"C": given})


@pytest.mark.parametrize(
    ("own", "expected"), [("", (5, 5)), ("const N = 1;", (2, 5)), ("const N;", (2, 5))]
)
def test_a_module_keeps_its_default_if_the_root_has_the_name(own, expected, tmp_path):
    (tmp_path / "m.twr").write_text("const N = 2; type row<T> = T[N];")
    (tmp_path / "p.twr").write_text(
        f"""import "m.twr" as m; import "m.twr"; {own}
        fun main() -> (uint, uint) {{ return (width_of::<m.row<bool>>() + m.N - m.N, N); }}"""
    )
    assert TowerProgram.from_file(tmp_path / "p.twr", constants={"N": 5}).run().value == expected


@pytest.mark.parametrize(
    "declaration", ["uint = 200 + 100", "uint[1] = { 200 + 100 }", "uint<9> = 1 lsl 20000"]
)
def test_a_typed_constant_must_fit(declaration):
    with pytest.raises(TowerError, match="which does not fit"):
        TowerProgram.from_source(f"const C: {declaration};")


def test_a_faulty_instance_leaves_a_circuit_as_it_was():
    program = TowerProgram.from_source("fun twice<T>(x: T) -> T { return x + x; }")
    circuit = program.circuit().tower("let b <- true; let x: uint<3> <- 3;")
    for _ in range(2):
        with pytest.raises(TowerError, match=r"in `twice<bool>`, used at"):
            circuit.tower("let c <- twice(b);")
    (branch,) = TowerState(circuit.tower("let y <- twice(x);")).branches()
    assert branch.values["y"] == 6


@pytest.mark.parametrize(
    "source",
    [
        "fun main(x: uint) { for i in 0..1000000000000 { x += 1; } }",
        "fun main(x: uint) { for i in 0..100000 for j in 0..100000 { x += 1; } }",
        "fun main(a: bool[500000], x: bool) { for i in 0..20000 { x ^= a == a; } }",
        "fun main(x: uint[1000000000000]) { }",
        "const N = 1 lsl 1000000000000;",
        "fun f<const N>(x: uint) { f::<N + 1>(x); } fun main(x: uint) { f::<0>(x); }",
        "fun f<T>(x: T) { f((x, x)); } fun main(x: uint) { f(x); }",
        "type t<T> = (T, ptr<t<(T, bool)>>); fun main(x: t<uint>) { }",
    ],
)
def test_endless_work_is_refused(source):
    with pytest.raises(TowerError, match="limit"):
        TowerProgram.from_source(source)
