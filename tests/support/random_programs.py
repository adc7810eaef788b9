"""Random well-typed Tower programs, rich in what can break an optimiser."""

from dataclasses import replace
from typing import NamedTuple

from hypothesis import strategies as st

from tests.support.random_code import Code, Scope, Signature
from tests.support.random_expressions import NODE, POINTEES, Expressions, type_text
from tests.support.random_statements import Statements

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
    word_size = random.choice([1, 2, 2, 3, 3, 4, 5, 6])
    pointer_types = [
        pointer
        for pointer, odds in zip(POINTEES, (0.55, 0.35, 0.1), strict=True)
        if random.random() < odds
    ]
    statics = {
        f"table{number}": (pointer, random.randint(1, 5))
        for number, pointer in enumerate(pointer_types * 2)
        if random.random() < (0.6 if pointer == "ptr<uint>" else 0.1)
    }
    expressions = Expressions(random, word_size, pointer_types, statics)
    types = ["uint"] * 5 + ["bool"] * 2 + [("uint", "bool"), *pointer_types * 2]
    types += random.sample(["unit", ("uint", "uint"), ("bool", ("uint", "bool"), "uint")], 1)
    types += [NODE] * 2 * ("ptr<node>" in pointer_types)
    allocated = [pointer for pointer in pointer_types if random.random() < 0.7]
    statements = Statements(expressions, types, allocated)

    lines = ["type node = (uint, ptr<node>);"]
    for name, (pointer, length) in statics.items():
        values = ", ".join(expressions.literal(POINTEES[pointer]) for _ in range(length))
        given = "" if pointer == "ptr<node>" else f" = {{ {values} }}"
        lines.append(f"static {name}: {pointer[4:-1]}[{length}]{given};")
    callees = []
    for number in range(random.choice([0, 1, 1, 2, 3])):
        text, signature = _helper(statements, f"f{number}", callees)
        lines += text
        callees = [*callees, signature]
    lines += _main(statements, callees)
    return Case("\n".join(lines) + "\n", word_size, random.randint(1, 5), random.getrandbits(32))


def _helper(statements, name, callees):
    random, chance = statements.random, statements.chance
    parameters = {f"p{i}": random.choice(statements.types) for i in range(random.randint(1, 3))}
    shared = [*parameters, *statements.expressions.pointer_types]
    locked = frozenset(item for item in shared if chance(0.3))
    kept = frozenset(item for item in shared if chance(0.35))
    result = "unit" if chance(0.4) else random.choice(statements.types)
    bounded, partial = chance(0.45), chance(0.3)
    signature = Signature(name, [""], parameters, result, locked, kept, partial, 3)
    if bounded:
        relative = [c._replace(bounds=[*c.bounds, "[n]", "[n-1]"]) for c in callees if c.bounds[0]]
        itself = signature._replace(bounds=["[n-1]", "[n-1]", "[n-2]"], cost=12)
        callees = callees + relative + [itself] * 3 * chance(0.7)
    scope = Scope(parameters, locked, kept, partial=partial, callees=callees)
    statements.fuel = random.choice([2, 6, 14])
    body = Code()
    if not bounded and chance(0.15):
        for _ in range(_LARGE):
            body += statements.update(scope) or statements.swap(scope) or Code()
    linear = bounded and chance(0.5)
    made = (
        (_recursion(statements, scope, itself), "out")
        if linear
        else _body(statements, scope, result, body)
    )
    lines = _function(statements, name + "[n]" * bounded, scope, result, *made)
    deepest = 7 if linear else 3
    bounds = [f"[{bound}]" for bound in (0, 1, 2, 2, 3, deepest, deepest)] if bounded else [""]
    return lines, signature._replace(bounds=bounds, cost=6 if bounded else 3)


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
    types = ["uint", *random.choices(statements.types, k=random.randint(1, 3))]
    types += [kind for callee in callees for kind in callee.parameters.values()][-3:]
    for pointer in statements.expressions.pointer_types:
        types += [pointer] * random.randint(1, 2) + [POINTEES[pointer]]
    random.shuffle(types)
    scope = Scope({f"x{i}": type_ for i, type_ in enumerate(types)}, callees=callees)
    statements.fuel = random.choice([5, 15, 30, 60])
    result = random.choice(statements.types + [callee.result for callee in callees] * 4)
    made = _body(statements, scope, result, statements.neutral(scope))
    return _function(statements, "main", scope, result, *made)


def _body(statements, scope, result, body):
    """The rest of a function's statements, and what it returns."""
    if result == "unit" and statements.chance(0.7):
        body, returned = body + statements.neutral(scope), "()"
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
