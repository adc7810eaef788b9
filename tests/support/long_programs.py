"""Programs that are long or deep in one way each, as functions of their size."""


def _function(body):
    return f"fun main(x: uint, c: bool) -> uint {{ {body} return out; }}"


def _each(template, size):
    return "".join(template.replace("#", str(index)) for index in range(size))


LONG_PROGRAMS = {
    "sum": lambda n: _function("let out <- x" + " + x" * n + ";"),
    "prefixes": lambda n: _function("let out <- " + "lnot " * n + "x;"),
    "statements": lambda n: _function("let out <- 0;" + "out += x;" * n),
    "live variables": lambda n: _function(
        f"let out <- 0; with {{ {_each('let v# <- x;', n)} }} do {{ {_each('if c out^=v#;', n)} }}"
    ),
    "else-if chain": lambda n: _function(
        f"with {{ {_each('let v# <- x;', n)} }} do "
        + _each("if c { v# += 0; let out <- 1; } else ", n)
        + "let out <- 0;"
    ),
    "with-do chain": lambda n: _function(
        _each("with let b# <- x == 1; do if b# let out <- 1; else ", n) + "let out <- 0;"
    ),
    "nulls": lambda n: _function(
        f"with {{ let p <- null; {_each('let p# <- null; p# <-> p;', n)} }} do let out <- 0;"
    ),
    "functions": lambda n: (
        "fun f0(x: uint) { }"
        + "".join(f"fun f{i + 1}(x: uint) {{ f{i}(x); }}" for i in range(n))
        + _function(f"f{n}(x); let out <- x;")
    ),
}
