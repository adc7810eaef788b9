"""Random well-typed Tower programs, rich in what can break an optimiser."""

from dataclasses import replace
from typing import NamedTuple

from hypothesis import strategies as st

from tests.support.random_code import Code, Scope, Signature
from tests.support.random_expressions import Expressions
from tests.support.random_generics import LIBRARY, library_signatures
from tests.support.random_statements import Statements
from tests.support.random_types import (
    DECLARATIONS,
    POINTEES,
    RECORD,
    Array,
    is_integer,
    type_text,
)

# More statements than a callee may have and still be inlined.
_LARGE = 65


class Case(NamedTuple):
    """A program whose entry is `main`, its settings, and the seed for its inputs."""

    source: str
    word_size: int
    heap_size: int
    seed: int


def cases():
    """The Hypothesis strategy. Failures are shrunk as text, by `search.shrink`."""
    return st.randoms(use_true_random=True).map(random_case)


def random_case(random):
    word_size = random.choice([1, 2, 2, 3, 3, 4, 5])
    pointer_types = [
        pointer
        for pointer, odds in zip(POINTEES, (0.4, 0.25, 0.08, 0.15), strict=True)
        if random.random() < odds
    ]
    statics = {
        f"table{number}": (pointer, random.randint(1, 5))
        for number, pointer in enumerate(pointer_types * 2)
        if random.random() < (0.1 if pointer in ("ptr<node>", "ptr<bool>") else 0.6)
    }
    types = _types(random, pointer_types)
    expressions = Expressions(random, word_size, types, pointer_types, statics)
    allocated = [pointer for pointer in pointer_types if random.random() < 0.7]
    statements = Statements(expressions, types, allocated)

    lines = [*DECLARATIONS, f"const N = {random.randint(0, 6)};"]
    for name, (pointer, length) in statics.items():
        values = ", ".join(expressions.literal(POINTEES[pointer]) for _ in range(length))
        given = "" if pointer == "ptr<node>" else f" = {{ {values} }}"
        lines.append(f"static {name}: {pointer[4:-1]}[{length}]{given};")
    for number in range(random.randint(0, 3)):
        type_ = random.choice(expressions.plain_types)
        type_ = Array(type_, random.choice([1, 2, 3, 4, 7, 12])) if number != 1 else type_
        lines.append(f"const T{number}: {type_text(type_)} = {expressions.literal(type_)};")
        expressions.constants[f"T{number}"] = type_
    callees = library_signatures(random, types)
    for name in dict.fromkeys(callee.name.split("::")[0] for callee in callees):
        lines.append(LIBRARY[name])
    for number in range(random.choice([0, 0, 1, 1, 2, 3])):
        text, signature = _helper(statements, f"f{number}", callees)
        lines += text
        callees = [*callees, signature]
    lines += _main(statements, callees)
    return Case("\n".join(lines) + "\n", word_size, random.randint(1, 5), random.getrandbits(32))


def _types(random, pointer_types):
    sized = [f"uint<{bits}>" for bits in random.sample([1, 2, 3, 3, 4, 6], random.randint(1, 2))]
    simple = ["uint", "bool", *sized]
    types = ["uint"] * 4 + ["bool"] * 2 + [*sized * 2, ("uint", "bool"), *pointer_types * 2]
    element = random.choice([*simple * 3, (sized[0], "bool"), *pointer_types])
    row = Array(element, random.choice([1, 2, 3, 3, 4, 5]))
    others = ["unit", ("uint", sized[-1]), ("bool", ("uint", "bool"), "uint"), RECORD]
    others += [Array(Array(random.choice(simple), 3), 2), (row, "uint"), Array(RECORD, 3)]
    types += [row, row, *random.sample(others, 1)]
    return types + [POINTEES[pointer] for pointer in pointer_types if pointer != "ptr<bool>"]


def _begin(statements, callees, fuel):
    """Start on the body of a function."""
    statements.fuel, expressions = statements.random.choice(fuel), statements.expressions
    expressions.pure = [c for c in callees if c.locked >= {*c.parameters, *c.reaches}]
    expressions.calls, expressions.earlier = 3, []


def _helper(statements, name, callees):
    random, chance = statements.random, statements.chance
    parameters = {f"p{i}": random.choice(statements.types) for i in range(random.randint(1, 3))}
    sections = frozenset(statements.expressions.pointer_types)
    shared, pure = [*parameters, *sorted(sections)], chance(0.3)
    locked = frozenset(item for item in shared if pure or chance(0.3))
    kept = frozenset(item for item in shared if chance(0.35))
    result = "unit" if not pure and chance(0.5) else random.choice(statements.types)
    bounded, partial = chance(0.4), chance(0.3)
    sized = [kind for kind in parameters.values() if is_integer(kind) and kind != "uint"]
    generic = sized[0] if sized and chance(0.7) else None
    signature = Signature(
        name, [""], parameters, result, locked, kept, partial, 3, sections, not generic
    )
    _begin(statements, callees, [2, 6, 12])
    if bounded:
        relative = [c._replace(bounds=[*c.bounds, "[n]", "[n-1]"]) for c in callees if c.bounds[0]]
        itself = signature._replace(bounds=["[n-1]", "[n-1]", "[n-2]"], cost=12)
        callees = callees + relative + [itself] * 3 * chance(0.7)
    scope = Scope(parameters, locked, kept, partial=partial, callees=callees)
    body = Code()
    if not bounded and chance(0.05):
        for _ in range(_LARGE):
            body += statements.swap(scope) or statements.update(scope) or Code()
    linear = bounded and chance(0.5)
    made = (
        (_recursion(statements, scope, itself), "out")
        if linear
        else _body(statements, scope, result, body)
    )
    usual = bounded and chance(0.5)
    head = name + "<>" * bool(generic) + ("[n = N % 3 + 1]" if usual else "[n]" * bounded)
    lines = _function(statements, head, scope, result, *made)
    deepest = 6 if linear else 3
    bounds = ["[0]", "[1]", "[2]", "[N % 3]", "[3]", f"[{deepest}]", *[""] * 3 * usual]
    signature = signature._replace(bounds=bounds, cost=6) if bounded else signature
    return _generalised(random, lines, generic) if generic else lines, signature


def _generalised(random, lines, type_):
    """A function with a parameter in place of one sized type, or of its width."""
    generic, written, default = random.choice(
        [("K", "K", type_), ("const W", "uint<W>", type_[5:-1])]
    )
    head, *rest = [line.replace(type_, written) for line in lines]
    return [head.replace("<>", f"<{generic}{f' = {default}' * (random.random() < 0.5)}>"), *rest]


def _recursion(statements, scope, itself):
    """Binds `out` through one call of the function itself, which is not uncomputed."""
    ways = [statements.branch, statements.enclosed]
    ways = statements.random.choices(ways, k=statements.random.randint(0, 3))

    def inside(inner, depth=0):
        if depth < len(ways):
            return ways[depth](inner, lambda deeper: inside(deeper, depth + 1))
        statements.fuel = max(statements.fuel, 2)
        first = not statements.calls[itself.name]
        made = first and statements.call(replace(inner, callees=[itself]), "out", itself.result)
        made = made or statements.computed(inner, "out", itself.result)
        made += statements.maybe_neutral(inner.plus({"out": itself.result}))
        return made._replace(writes=made.writes | {"out"})

    return inside(replace(scope, reserved=frozenset({"out"}), callees=[]))


def _main(statements, callees):
    random = statements.random
    types = ["uint", *random.choices(statements.types, k=random.randint(2, 4))]
    types += [kind for callee in callees for kind in callee.parameters.values()][-3:]
    for pointer in statements.expressions.pointer_types:
        types += [pointer] * random.randint(1, 2) + [POINTEES[pointer]]
    random.shuffle(types)
    scope = Scope({f"x{i}": type_ for i, type_ in enumerate(types)}, callees=callees)
    _begin(statements, callees, [4, 10, 20, 40])
    result = random.choice(statements.types + [callee.result for callee in callees] * 4)
    made = _body(statements, scope, result, statements.neutral(scope))
    return _function(statements, "main", scope, result, *made)


def _body(statements, scope, result, body):
    """The rest of a function's statements, and what it returns."""
    if result == "unit" and statements.chance(0.7):
        body, returned = body + statements.neutral(scope), "()"
    elif statements.chance(0.25):
        call = statements.call(scope, "out", result)
        returned = statements.expressions.fitting(result, scope.variables).text
        returned = call.lines[0].removeprefix("let out <- ")[:-1] if call else returned
    elif isinstance(result, tuple) and statements.chance(0.3):
        body += statements.binding(scope, "out", result[0])
        variables = scope.plus({"out": result[0]}).variables
        rest = [statements.expressions.fitting(part, variables).text for part in result[1:]]
        returned = f"(out, {', '.join(rest)})"
    else:
        statements.fuel = max(statements.fuel, 4)
        body, returned = body + statements.binding(scope, "out", result), "out"
        body += statements.maybe_neutral(scope.plus({"out": result}))
    return body, returned


def _function(statements, name, scope, result, body, returned):
    lines = body.lines
    # Even a condition may be lent to a callee that changes it only for a while.
    lent = [
        p for p in scope.variables if p in scope.locked and scope.variables[p] in ("uint", "bool")
    ]
    if lent and statements.chance(0.4):
        change = f"  {lent[0]} ^= {statements.expressions.literal(scope.variables[lent[0]])};"
        lines = ["with {", change, "} do {", *[f"  {line}" for line in lines], "}"]
    parameters = ", ".join(f"{p}: {type_text(type_)}" for p, type_ in scope.variables.items())
    head = f"fun {name}({parameters}) -> {type_text(result)} {{"
    return [head, *[f"  {line}" for line in lines], f"  return {returned};", "}"]
