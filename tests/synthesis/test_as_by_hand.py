"""A program costs no more than the same thing written out, in separate variables and statements."""

import pytest

from qiskit_tower import TowerProgram

WEIGHTS = (3, 5, 11, 14, 9, 7)
BITS = ", ".join(f"c{i}: bool" for i in range(6))
LESS = "fun less(a: uint, b: uint) -> bool { let out <- a < b; return out; }"
NODE = "type node = (key: uint, left: ptr<node>, right: ptr<node>); static root: node[3];"
OPENED = "let n <- default<node>; *p <-> n; let (k, l, r) <- n; let n -> (k, l, r);"
# More statements than are inlined.
LONG = "fun long(x: uint, y: uint) { " + "x += y; x ^= 5; " * 35 + "}"

PAIRS = {
    "subset sum": (
        f"""const W: uint[6] = {list(WEIGHTS)};
        fun total(c: uint<6>) -> uint {{
          let sum <- 0; for i in 0..6 {{ if c[i] {{ sum += W[i]; }} }} return sum; }}
        fun main(c: uint<6>) -> bool {{ return total(c) == 19; }}""",
        f"""fun main({BITS}) -> bool {{
          with {{ let sum <- 0; {"".join(f"if c{i} sum += {w};" for i, w in enumerate(WEIGHTS))} }}
          do {{ let out <- sum == 19; }} return out; }}""",
    ),
    "loop over an array": (
        "fun main(a: uint[3], x: uint) { for i in reversed(0..3) { x += a[i]; a[i] ^= x; } }",
        """fun main(a0: uint, a1: uint, a2: uint, x: uint) {
          x += a2; a2 ^= x; x += a1; a1 ^= x; x += a0; a0 ^= x; }""",
    ),
    "sorting network": (
        """fun main(a: uint[3], f: bool[2]) {
          for i in 0..2 { f[i] ^= a[i] > a[i + 1]; if f[i] { a[i] <-> a[i + 1]; } } }""",
        """fun main(a0: uint, a1: uint, a2: uint, f0: bool, f1: bool) {
          f0 ^= a0 > a1; if f0 a0 <-> a1; f1 ^= a1 > a2; if f1 a1 <-> a2; }""",
    ),
    "condition on a part": (
        "fun main(a: uint[2], x: uint) { if a[0] > x { a[1] += 1; } }",
        "fun main(a0: uint, a1: uint, x: uint) { if a0 > x { a1 += 1; } }",
    ),
    "bits": (
        "fun main(x: uint<3>) { if x[0] && x[1] { x[2] ^= true; } if x[2] { x[0] <-> x[1]; } }",
        "fun main(a: bool, b: bool, c: bool) { if a && b { c ^= true; } if c { a <-> b; } }",
    ),
    "slices": (
        "fun main(x: uint<16>, c: bool) { if c { x[0..8] += x[8..16]; } x[4] ^= c; }",
        "fun main(low: uint, high: uint, c: bool) { if c { low += high; } }",
    ),
    "fields under a control": (
        """type pair = (size: uint, key: uint);
        fun main(s: pair, c: bool) { if c { with { s.key += 3; } do { s.size += s.key; } } }""",
        "fun main(size: uint, key: uint, c: bool) { if c { with key += 3; do size += key; } }",
    ),
    "a part as an argument": (
        f"{LONG} fun main(a: uint[2], c: bool) {{ if c long(a[0], a[1]); }}",
        f"{LONG} fun main(a0: uint, a1: uint, c: bool) {{ if c long(a0, a1); }}",
    ),
    "a callee that changes one part": (
        """fun step(s: (uint, uint)) { s.1 += s.2; }
        fun main(s: (uint, uint), c: bool) { if c { step(s); step(s); } }""",
        """fun step(a: uint, b: uint) { a += b; }
        fun main(a: uint, b: uint, c: bool) { if c { step(a, b); step(a, b); } }""",
    ),
    "a callee in a with block": (
        """fun step(s: (uint, uint)) { s.1 += s.2; }
        fun main(s: (uint, uint), c: bool, f: bool) {
          if c { with step(s); do f ^= s.1 < s.2; } }""",
        """fun step(a: uint, b: uint) { a += b; }
        fun main(a: uint, b: uint, c: bool, f: bool) {
          if c { with step(a, b); do f ^= a < b; } }""",
    ),
    "recursion on parts": (
        """fun walk[n](s: (uint, uint), c: bool) {
          if c { s.1 += s.2; s.2 ^= s.1; walk[n-1](s, c); } }
        fun main(s: (uint, uint), c: bool) { walk[4](s, c); }""",
        """fun walk[n](a: uint, b: uint, c: bool) { if c { a += b; b ^= a; walk[n-1](a, b, c); } }
        fun main(a: uint, b: uint, c: bool) { walk[4](a, b, c); }""",
    ),
    "a field of a cell": (
        f"{NODE} fun main(p: ptr<node>, x: uint) {{ (*p).key += x; }}",
        f"{NODE} fun main(p: ptr<node>, x: uint) {{ with {{ {OPENED} }} do k += x; }}",
    ),
    "two fields of a cell": (
        f"{NODE} fun main(p: ptr<node>) {{ p[0].left <-> p[0].right; }}",
        f"{NODE} fun main(p: ptr<node>) {{ with {{ {OPENED} }} do l <-> r; }}",
    ),
    "a field of a cell into another": (
        "static s: (uint, uint)[3]; fun main(p: ptr<(uint, uint)>) { (*p).1 += (*p).2; }",
        """static s: (uint, uint)[3]; fun main(p: ptr<(uint, uint)>) {
          with { let n <- (0, 0); *p <-> n; let (a, b) <- n; let n -> (a, b); } do a += b; }""",
    ),
    "a cell of a static": (
        "static s: uint[4]; fun main(i: uint, x: uint) { s[i] += x; x ^= s[2]; }",
        """static s: uint[4]; fun main(i: uint, x: uint) {
          with { let p <- s + i; let t <- 0; *p <-> t; } do t += x; x ^= *(s + 2); }""",
    ),
    "a computed index": (
        "fun main(a: uint[4], i: uint<2>, x: uint) { a[i] += x; }",
        """fun main(a: uint[4], i: uint<2>, x: uint) {
          with { let t <- 0; a[i] <-> t; } do t += x; }""",
    ),
    "a table": (
        "const T: uint[4] = {3, 200, 17, 90}; fun main(i: uint<2>, x: uint) { x ^= T[i]; }",
        "static t: uint[4] = {3, 200, 17, 90}; fun main(i: uint, x: uint) { x ^= *(t + i); }",
    ),
    "generics": (
        """fun sum<T, const N>(a: T[N]) -> T {
          let s <- default<T>; for i in 0..N s += a[i]; return s; }
        fun main(a: uint[3]) -> uint { return sum(a); }""",
        """fun main(a0: uint, a1: uint, a2: uint) -> uint {
          let s <- 0; s += a0; s += a1; s += a2; return s; }""",
    ),
    "calls in a condition": (
        f"""{LESS} fun main(x: uint, y: uint, f: bool) {{
          if less(x, y) && less(y, x + 1) f ^= true; }}""",
        f"""{LESS} fun main(x: uint, y: uint, f: bool) {{
          with {{ let a <- less(x, y); let z <- x + 1; let b <- less(y, z); }}
          do if a && b f ^= true; }}""",
    ),
    "a call in an update": (
        f"{LESS} fun main(x: uint, y: uint, f: bool, c: bool) {{ if c f ^= less(x, y); }}",
        f"""{LESS} fun main(x: uint, y: uint, f: bool, c: bool) {{
          if c with {{ let a <- less(x, y); }} do f ^= a; }}""",
    ),
    "an expression as an argument": (
        f"{LONG} fun main(x: uint, y: uint) {{ long(x, y * 3 + 1); }}",
        f"{LONG} fun main(x: uint, y: uint) {{ with {{ let t <- y * 3 + 1; }} do long(x, t); }}",
    ),
    "a returned call": (
        f"{LESS} fun main(x: uint, y: uint) -> bool {{ return less(x, y); }}",
        f"{LESS} fun main(x: uint, y: uint) -> bool {{ let out <- less(x, y); return out; }}",
    ),
    "returned expressions": (
        "fun main(x: uint, y: uint) -> (uint, bool) { return (x + y, x + y < 7); }",
        """fun main(x: uint, y: uint) -> (uint, bool) {
          let out <- (x + y, x + y < 7); return out; }""",
    ),
    "returned products": (
        """fun main(x: uint, y: uint) -> (uint, uint, bool) {
          return (x * y, x land y, x == y); }""",
        """fun main(x: uint, y: uint) -> (uint, uint, bool) {
          let a <- x * y; let b <- x land y; let c <- x == y; return (a, b, c); }""",
    ),
    "a local array": (
        """fun main(x: uint, y: uint) -> uint[2] {
          let a <- default<uint[2]>; a[0] += x; a[1] += a[0] * y; return a; }""",
        """fun main(x: uint, y: uint) -> (uint, uint) {
          let a <- 0; let b <- 0; a += x; b += a * y; return (a, b); }""",
    ),
    "a loop and its inverse": (
        """fun main(a: uint[3], f: bool, c: bool) { if c {
          for i in 1..3 a[i] += a[i - 1]; f ^= a[2] == 9; for i in reversed(1..3) a[i] -= a[i - 1];
        } }""",
        """fun main(a0: uint, a1: uint, a2: uint, f: bool, c: bool) { if c {
          a1 += a0; a2 += a1; f ^= a2 == 9; a2 -= a1; a1 -= a0; } }""",
    ),
    "a choice between parts": (
        """fun main(a: uint[2], c: bool) -> uint {
          if c { let out <- a[0] + 1; } else { let out <- a[1]; } return out; }""",
        """fun main(a0: uint, a1: uint, c: bool) -> uint {
          if c { let out <- a0 + 1; } else { let out <- a1; } return out; }""",
    ),
    "a whole array as a condition's neighbour": (
        """fun bump(a: uint[3]) { a[0] += 1; }
        fun main(a: uint[3], c: bool, d: bool) {
          if c { bump(a); } else if d { a[1] <-> a[2]; } }""",
        """fun bump(a0: uint) { a0 += 1; }
        fun main(a0: uint, a1: uint, a2: uint, c: bool, d: bool) {
          if c { bump(a0); } else if d { a1 <-> a2; } }""",
    ),
    "parts that start at zero": (
        """fun main(a: uint[2], c: bool) -> uint[2] {
          let b <- default<uint[2]>; for i in 0..2 { b[i] += a[i]; if c b[i] += a[1 - i]; }
          return b; }""",
        """fun main(a0: uint, a1: uint, c: bool) -> (uint, uint) {
          let b0 <- 0; let b1 <- 0; b0 += a0; if c b0 += a1; b1 += a1; if c b1 += a0;
          return (b0, b1); }""",
    ),
    "a product of parts": (
        "fun main(a: uint[2]) -> uint { return a[0] * a[1]; }",
        "fun main(a0: uint, a1: uint) -> uint { let out <- a0 * a1; return out; }",
    ),
    "a kept product of parts": (
        "fun main(a: uint[2], f: bool) { f ^= a[0] * a[1] == 7; }",
        "fun main(a0: uint, a1: uint, f: bool) { f ^= a0 * a1 == 7; }",
    ),
    "a long sum of parts": (
        f"fun main(a: uint[10]) -> uint {{ return {' + '.join(f'a[{i}]' for i in range(10))}; }}",
        f"""fun main({", ".join(f"a{i}: uint" for i in range(10))}) -> uint {{
          let out <- {" + ".join(f"a{i}" for i in range(10))}; return out; }}""",
    ),
    "nested conditions on bits": (
        """fun main(c: uint<3>, x: uint, y: uint) -> uint {
          if c[0] { if c[1] { let o <- x; } else { let o <- y; } } else { let o <- x + y; }
          if c[2] { o += x; } return o; }""",
        """fun main(c0: bool, c1: bool, c2: bool, x: uint, y: uint) -> uint {
          if c0 { if c1 { let o <- x; } else { let o <- y; } } else { let o <- x + y; }
          if c2 { o += x; } return o; }""",
    ),
    "equal blocks in the rounds of a loop": (
        """fun main(a: uint[2], f: bool[3]) {
          for i in 0..3 { with { let s <- a[0] + a[1]; } do f[i] ^= s == i; } }""",
        """fun main(a0: uint, a1: uint, f0: bool, f1: bool, f2: bool) {
          with { let s <- a0 + a1; } do f0 ^= s == 0; with { let s <- a0 + a1; } do f1 ^= s == 1;
          with { let s <- a0 + a1; } do f2 ^= s == 2; }""",
    ),
    "a narrow addend": (
        "fun main(x: uint, c: bool) { x += c as uint<1>; }",
        "fun main(x: uint, c: bool) { if c { x += 1; } }",
    ),
    "a cast addend": (
        "fun main(x: uint, c: bool[2]) { for i in 0..2 { x += c[i] as uint; } }",
        "fun main(x: uint, c0: bool, c1: bool) { if c0 { x += 1; } if c1 { x += 1; } }",
    ),
}


@pytest.mark.filterwarnings("ignore::qiskit_tower.diagnostics.TowerWarning")
@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_no_dearer_than_by_hand(name, uncompute):
    short, by_hand = [TowerProgram.from_source(s).count(uncompute=uncompute) for s in PAIRS[name]]
    assert by_hand.toffolis > 0
    assert short.toffolis <= by_hand.toffolis
    assert short.qubits <= by_hand.qubits
