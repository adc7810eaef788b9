"""Random well-typed Tower expressions, whose pointers are always safe to follow.

A type is its name, or a Python tuple of types. What code reads or writes is a set of variables
and sections, and a section goes by the name of its pointer type.
"""

from typing import NamedTuple

NODE = ("uint", "ptr<node>")
POINTEES = {"ptr<node>": NODE, "ptr<uint>": "uint", "ptr<bool>": "bool"}

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_COMMUTING = ("+", "*", "^", "lor", "land", "&&", "||")


class Expression(NamedTuple):
    """`twin` has the same value as `text`, but may be written differently."""

    text: str
    twin: str
    reads: frozenset = frozenset()


def type_text(type_):
    return type_ if isinstance(type_, str) else f"({', '.join(map(type_text, type_))})"


def _parts(type_):
    """Each part of a type, itself included, with the projections that lead to it."""
    yield type_, ""
    for index, field in enumerate(() if isinstance(type_, str) else type_, 1):
        for part, path in _parts(field):
            yield part, f".{index}{path}"


def _joined(template, *operands, twin=None):
    return Expression(
        template.format(*[operand.text for operand in operands]),
        (twin or template).format(*[operand.twin for operand in operands]),
        frozenset().union(*[operand.reads for operand in operands]),
    )


class Expressions:
    """`statics` maps each name to its pointer type and length."""

    def __init__(self, random, word_size, pointer_types, statics):
        self.random = random
        self.word_size = word_size
        self.pointer_types = pointer_types
        self.statics = statics
        self.earlier = []

    def chance(self, probability):
        return self.random.random() < probability

    def literal(self, type_):
        if type_ == "uint":
            top = (1 << self.word_size) - 1
            return str(self.random.choice([0, 1, top, *self.random.choices(range(top + 1), k=3)]))
        if type_ == "bool":
            return self.random.choice(["true", "false"])
        names = [name for name, (pointer, _) in self.statics.items() if pointer == type_]
        if names and self.chance(0.7):
            return self.random.choice(names)
        return "()" if type_ == "unit" else f"default<{type_text(type_)}>"

    def any(self, type_, variables, depth=None, avoid=frozenset()):
        """An expression that reads nothing in `avoid`."""
        depth = self.random.choice([0, 1, 1, 1, 2, 2]) if depth is None else depth
        usable = {name: kind for name, kind in variables.items() if name not in avoid}
        # Optimisers look for repeats, which chance alone makes too rare.
        repeats = [
            expression
            for kind, expression, needs in self.earlier[-12:]
            if kind == type_ and needs <= usable.items() and not expression.reads & avoid
        ]
        if repeats and self.chance(0.5 if type_ in POINTEES else 0.15):
            return self.random.choice(repeats)
        expression = self._fresh(type_, usable, depth, avoid)
        needs = {(name, usable[name]) for name in expression.reads if name in usable}
        self.earlier += [(type_, expression, needs)] if needs else []
        return expression

    def _fresh(self, type_, variables, depth, avoid):
        def operand(kind):
            return self.any(kind, variables, self.random.randrange(depth), avoid)

        if depth == 0:
            return self._leaf(type_, variables)
        loads = [
            (pointer, path)
            for pointer in self.pointer_types
            for part, path in _parts(POINTEES[pointer])
            if part == type_ and pointer not in avoid
        ]
        if loads and self.chance(0.2):
            pointer, path = self.random.choice(loads)
            load = _joined("(*({}))" + path, operand(pointer))
            return load._replace(reads=load.reads | {pointer})
        if isinstance(type_, tuple):
            return _joined(f"({', '.join(['{}'] * len(type_))})", *map(operand, type_))
        if self.chance(0.04):
            return _joined("({}, {}).2", operand("uint"), operand(type_))
        if type_ == "uint" and self.chance(0.02):
            terms = [f" {self.random.choice('+-')} {{}}" for _ in range(9)]
            return _joined(f"({{}}{''.join(terms)})", *[operand("uint") for _ in range(10)])
        if type_ == "uint":
            operators = ["+", "+", "-", "-", "*", "^", "lor", "land", "lsl", "lsr", "lnot"]
            return self._operation(self.random.choice(operators), "uint", operand)
        if type_ == "bool":
            return self._predicate(operand)
        names = [name for name, (pointer, _) in self.statics.items() if pointer == type_]
        if names and self.chance(0.7):
            return self._element(self.random.choice(names), operand("uint"))
        return self._leaf(type_, variables)

    def _leaf(self, type_, variables):
        places = [
            (name, path)
            for name, kind in variables.items()
            for part, path in _parts(kind)
            if part == type_
        ]
        if not places or self.chance(0.05 if type_ in POINTEES else 0.17):
            text = self.literal(type_)
            return Expression(text, text)
        name, path = self.random.choice(places[-2:] if self.chance(0.4) else places)
        disguises = {"uint": ["({} + 0)", "(lnot (lnot {}))"], "bool": ["(not (not {}))"]}
        twin = self.random.choice(disguises.get(type_, ["{}"])) if self.chance(0.2) else "{}"
        return Expression(name + path, twin.format(name + path), frozenset({name}))

    def _operation(self, operator, type_, operand):
        if operator in ("not", "lnot", "test"):
            return _joined(f"({operator} {{}})", operand(type_))
        twin = None
        if operator in _COMMUTING:
            twin = f"({{1}} {operator} {{0}})"
        elif operator in _MIRRORED:
            mirrored = f"({{1}} {_MIRRORED[operator]} {{0}})"
            twin = self.random.choice([mirrored, f"(not ({{0}} {_NEGATED[operator]} {{1}}))"])
        return _joined(f"({{}} {operator} {{}})", operand(type_), operand(type_), twin=twin)

    def _predicate(self, operand):
        choices = [("uint", [*_MIRRORED, "test"])] * 3 + [("bool", list(_MIRRORED))]
        choices += [("bool", ["&&", "||", "^", "not"])] * 2
        choices += [(pointer, ["==", "!=", "test"]) for pointer in self.pointer_types]
        type_, operators = self.random.choice(choices)
        if type_ in POINTEES and self.chance(0.3):
            return _joined("({} == null)", operand(type_), twin="(test {})")
        return self._operation(self.random.choice(operators), type_, operand)

    def _element(self, name, index):
        last = min(self.statics[name][1], 1 << self.word_size) - 1
        templates = [f"({name} + ({{}} land {last}))", f"({name} + {last} - ({{}} land {last}))"]
        if self.chance(0.25):
            text = f"({name} + {self.random.randint(0, last)})"
            return Expression(text, text)
        return _joined(self.random.choice(templates), index)
