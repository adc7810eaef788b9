"""Odd but valid programs check, lower to well-formed Core, and mean what they should."""

import pytest

from qiskit_tower.core.front_end import compile_source
from qiskit_tower.core.wellformed import check_program
from qiskit_tower.program import TowerProgram

PROGRAMS = {
    "new words as names": (
        """type import = uint; type as = import;
        fun import[word_size](as: as) -> import { let import <- as + 1; return import; }
        fun main() -> uint { let word_size <- import[1](4); return word_size; }""",
        5,
    ),
    "separate namespaces": (
        """type n = (uint, ptr<n>);
        fun n[n](n: ptr<n>) -> bool { let n' <- test n; return n'; }
        fun main() -> bool { let n <- n[1](null); return n; }""",
        True,
    ),
    "equi-recursive types": (
        """type a = (uint, ptr<a>); type b = (uint, ptr<(uint, ptr<b>)>);
        fun same(x: ptr<a>, y: ptr<b>) -> bool { x <-> y; let out <- x == y; return out; }
        fun main() -> bool {
          with { let p <- alloc<b>; let q <- p; } do let out <- same(p, q);
          return out;
        }""",
        True,
    ),
    "null typed by a later swap": (
        """fun main() -> uint {
          with { let p <- alloc<ptr<uint>>; let l <- null; *p <-> l; } do let out <- 1;
          return out;
        }""",
        1,
    ),
    "null read before its type is fixed": (
        """fun use(p: ptr<(uint, ptr<bool>)>) { }
        fun main() -> bool {
          with { let l <- null; let m <- null; let r <- (*l).2; let b <- *m; m <-> r; use(l); }
          do let out <- not b;
          return out;
        }""",
        True,
    ),
    "cyclic inferred type": (
        "fun main() -> bool { with { let p <- null; let q <- (1, p); *p <-> q; } do "
        "let out <- q.2 == p; return out; }",
        True,
    ),
    "unconstrained null": ("fun main() -> bool { let b <- null == null; return b; }", True),
    "static shadowed by a local": (
        """static s: uint[3] = { 4, 5, 6 };
        fun main() -> (uint, uint) {
          with { let s <- s + 2; } do let a <- *s;
          let b <- *s;
          return (a, b);
        }""",
        (6, 4),
    ),
    "static above its declaration, and twice as an argument": (
        """fun both(p: ptr<uint>, q: ptr<uint>) -> uint { let x <- *p + *q; return x; }
        fun main() -> uint { let x <- both(s, s); return x; }
        static s: uint[1] = { 21 };""",
        42,
    ),
    "statics that point at statics": (
        """type node = (uint, ptr<node>);
        static last: node[1] = { (9, last) };
        static first: node[2] = { default<node>, (8, last) };
        fun main() -> uint { let x <- (*(*(*(first + 1)).2).2).1; return x; }""",
        9,
    ),
    "repeated names in return": (
        """fun f(p: uint) -> (uint, (uint, uint, bool), uint, uint) {
          let a <- 1; let b <- 2;
          return (a, (b, a, true), p, a);
        }
        fun main() -> (uint, (uint, uint, bool), uint, uint) { let r <- f(3); return r; }""",
        (1, (2, 1, True), 3, 1),
    ),
    "unit everywhere": (
        """fun nothing(u: unit) -> unit { return u; }
        fun main() { nothing(()); let () -> nothing(default<unit>); let u <- (); return u; }""",
        (),
    ),
    "patterns in both directions": (
        """fun f() -> (uint, (bool, ptr<uint>)) { return (2, (true, null)); }
        fun main() -> uint {
          let (2, (true, null)) <- f(); let (a, (b, p)) <- f(); let (2, (b, p)) -> f();
          return a;
        }""",
        2,
    ),
    "a parameter un-assigned and bound again": (
        """fun next(x: uint) { let y <- x + 1; let x -> y - 1; let x <- y; let y -> x; }
        fun main() -> uint { let x <- 1; next(x); next(x); let () -> next(x); return x; }""",
        2,
    ),
    "a do block writes memory": (
        """static s: (uint, uint)[1];
        fun main() -> (uint, uint) {
          with { let t <- (0, 0); *s <-> t; let (a, b) <- t; let t -> (a, b); }
          do { let b -> 0; let b <- 7; }
          let out <- *s;
          return out;
        }""",
        (0, 7),
    ),
    "both branches change a type": (
        """fun main() -> bool {
          let x <- 0;
          if true { let x -> 0; let x <- true; } else { let x -> 0; let x <- false; }
          return x;
        }""",
        True,
    ),
    "the condition as an argument that is only borrowed": (
        """fun copy(c: bool) -> bool {
          with { let held <- false; held <-> c; } do let out <- held;
          return out;
        }
        fun main() -> bool {
          with let c <- true; do if c { c <-> c; let out <- copy(c); } else let out <- false;
          return out;
        }""",
        True,
    ),
    "memory in the condition that is only borrowed": (
        """static s: uint[2] = { 1, 2 };
        fun peek[n](p: ptr<uint>) -> uint {
          with { let v <- 0; *p <-> v; } do let out <- v;
          return out;
        }
        fun main() -> uint {
          if *s == 1 let out <- peek[word_size-1](s); else let out <- 0;
          return out;
        }""",
        1,
    ),
    "comparisons of bool, and pointers moved in place": (
        """static s: bool[3] = { false, false, true };
        fun main() -> bool {
          with { let p <- s; p += 3; p -= 1; } do let out <- false < *p ^ (true <= false);
          return out;
        }""",
        True,
    ),
    "bounds of zero and less, and wider than a word": (
        """fun one[n]() -> uint { return 1; }
        fun less[n]() -> uint { let x <- one[n-5](); return x; }
        fun main() -> (uint, uint, uint) {
          let a <- one[0](); let b <- less[2](); let c <- less[1000]();
          return (a, b, c);
        }""",
        (0, 0, 1),
    ),
}


@pytest.mark.filterwarnings("ignore::qiskit_tower.diagnostics.TowerWarning")
@pytest.mark.parametrize("name", PROGRAMS)
def test_program(name):
    text, value = PROGRAMS[name]
    compilation = compile_source(text, 8)
    check_program(compilation.program)
    assert compilation.warnings == ()
    assert repr(TowerProgram.from_source(text).run("main").value) == repr(value)
