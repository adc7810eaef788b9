"""Random well-typed Tower expressions, whose pointers are always safe to follow.

What code reads or writes is a set of variables and sections, and a section goes by the name of its
pointer type.
"""

from typing import NamedTuple

from tests.support.random_types import (
    FIELD_NAMES,
    POINTEES,
    Array,
    Counter,
    is_integer,
    is_plain,
    members,
    routes,
    type_text,
    width,
)

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_COMMUTING = ("+", "*", "^", "lor", "land", "&&", "||")
_ARITHMETIC = [*["+", "+", "-", "-", "*", "^", "lor", "land", "lsl", "lsr", "lnot"] * 2, "/", "%"]


class Expression(NamedTuple):
    """`twin` has the same value as `text`, but may be written differently.

    One that is `loose` is a `uint` only where its context names no other width.
    """

    text: str
    twin: str
    reads: frozenset = frozenset()
    loose: bool = False


def joined(template, *operands, twin=None, loose=False):
    return Expression(
        template.format(*[operand.text for operand in operands]),
        (twin or template).format(*[operand.twin for operand in operands]),
        frozenset().union(*[operand.reads for operand in operands]),
        loose,
    )


def firm(expression):
    return joined("({} ^ default<uint>)", expression) if expression.loose else expression


def listing(type_):
    """The template for the parts of a tuple or an array."""
    holes = ", ".join(["{}"] * len(members(type_)))
    return f"[{holes}]" if isinstance(type_, Array) else f"({holes})"


class Expressions:
    """`statics` maps each name to its pointer type and length, and `constants` to its type.

    `pure` has the signatures that an expression may call, and `calls` how many more times.
    """

    def __init__(self, random, word_size, types, pointer_types, statics):
        self.random = random
        self.word_size = word_size
        self.pointer_types = pointer_types
        self.statics = statics
        self.plain_types = [type_ for type_ in types if is_plain(type_)]
        self.integer_types = [type_ for type_ in types if is_integer(type_)]
        self.constants = {}
        self.pure, self.calls = [], 0
        self.earlier = []

    def chance(self, probability):
        return self.random.random() < probability

    def width(self, type_):
        return width(type_, self.word_size)

    def literal(self, type_):
        """A constant that needs its context to state its widths."""
        if is_integer(type_):
            top = (1 << self.width(type_)) - 1
            return str(self.random.choice([0, 1, top, *self.random.choices(range(top + 1), k=3)]))
        if type_ == "bool":
            return self.random.choice(["true", "false"])
        names = [name for name, (pointer, _) in self.statics.items() if pointer == type_]
        if names and self.chance(0.7):
            return self.random.choice(names)
        if members(type_) and is_plain(type_) and self.chance(0.9):
            return listing(type_).format(*map(self.literal, members(type_)))
        return "()" if type_ == "unit" else f"default<{type_text(type_)}>"

    def constant(self, type_):
        """A constant that has its type anywhere."""
        if members(type_) and is_plain(type_) and self.chance(0.5):
            return joined(listing(type_), *map(self.constant, members(type_)))
        text = f"default<{type_text(type_)}>" if members(type_) else self.literal(type_)
        text = f"({text} as {type_})" if is_integer(type_) and type_ != "uint" else text
        return Expression(text, text, loose=type_ == "uint")

    def exact(self, variables, limit):
        """A constant expression below a limit, with steps that need not fit any width."""
        counters = [name for name, type_ in variables.items() if isinstance(type_, Counter)]
        names = ["N", "bit_length(N + 9)", "width_of::<record>()", *counters * 6]
        name = self.random.choice(names)
        reads = frozenset({name} & {*counters})
        if reads and variables[name].stop <= limit and self.chance(0.7):
            return Expression(name, name, reads)
        shape = self.random.choice(["{}", "({} + 1)", "({} * 301 / 7 - 1 + 2)", "(3 lsl {} lsr 1)"])
        text = f"({shape.format(name)} % {limit})"
        return Expression(text, text, reads)

    def fitting(self, type_, variables, depth=None, avoid=frozenset()):
        """Like `any`, for a context that states the type."""
        if not is_plain(type_) or not self.chance(0.25):
            return self.any(type_, variables, depth, avoid)
        if is_integer(type_) and self.chance(0.5):
            return self.exact(variables, 1 << self.width(type_))
        text = self.literal(type_)
        amounts = [
            name for name, kind in variables.items() if is_integer(kind) and name not in avoid
        ]
        if is_integer(type_) and amounts and self.chance(0.3):
            amount = self.random.choice(amounts)
            shifted = joined(f"({text} lsl {{}})", Expression(amount, amount, frozenset({amount})))
            return joined("(lnot {})", shifted) if self.chance(0.3) else shifted
        return Expression(text, text)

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
        def operand(kind, maker=self.any):
            return maker(kind, variables, self.random.randrange(depth), avoid)

        if depth == 0:
            return self._leaf(type_, variables, 0, avoid)
        cells = [(p, route) for p, route in self.cell_routes(type_) if p not in avoid]
        if cells and self.chance(0.2):
            pointer, route = self.random.choice(cells)
            cell, _ = self.cell(pointer, variables, depth - 1, avoid)
            return self.along(cell, route, variables, depth - 1, avoid)
        callees = [c for c in self.pure if c.result == type_ and not c.reaches & avoid]
        if callees and self.calls > 0 and self.chance(0.35):
            self.calls -= 1
            callee = self.random.choice(callees)
            maker = self.fitting if callee.states_types else self.any
            arguments = [firm(operand(kind, maker)) for kind in callee.parameters.values()]
            head = callee.name + self.random.choice(callee.bounds[:4])
            call = joined(f"{head}({', '.join(['{}'] * len(arguments))})", *arguments)
            return call._replace(reads=call.reads | callee.reaches)
        if self.chance(0.15):
            return self._leaf(type_, variables, depth, avoid)
        if is_plain(type_) and self.width(type_) and self.chance(0.1):
            source = firm(operand(self.random.choice(self.plain_types)))
            middle = "" if is_integer(type_) else f" as uint<{self.width(type_)}>"
            if type_ == "bool" or type_text(type_).isidentifier() or is_integer(type_):
                return joined(f"({{}}{middle} as {type_text(type_)})", source)
        if members(type_):
            if is_plain(type_) and self.chance(0.15):
                return self._operation("^", type_, operand)
            return joined(listing(type_), *map(operand, members(type_)))
        if self.chance(0.04):
            return joined("({}, {}).2", operand("uint"), operand(type_))
        if is_integer(type_) and self.chance(0.01):
            terms = [f" {self.random.choice('+-')} {{}}" for _ in range(9)]
            return joined(f"({{}}{''.join(terms)})", *[firm(operand(type_)) for _ in range(10)])
        if is_integer(type_):
            return self._operation(self.random.choice(_ARITHMETIC), type_, operand)
        if type_ == "bool":
            return self._predicate(operand)
        names = [name for name, (pointer, _) in self.statics.items() if pointer == type_]
        if names and self.chance(0.7):
            return self._moved(self.random.choice(names), operand("uint"))
        return self._leaf(type_, variables, depth, avoid)

    def routes(self, type_, wanted):
        return routes(type_, wanted, self.word_size)

    def cell_routes(self, wanted):
        return [(p, r) for p in self.pointer_types for r in self.routes(POINTEES[p], wanted)]

    def cell(self, pointer, variables, depth, avoid):
        """A cell, and its pointer if that may be null."""
        names = [name for name, (type_, _) in self.statics.items() if type_ == pointer]
        if names and self.chance(0.4):
            name, address = self.random.choice(names), None
            index = self.index(self.statics[name][1], variables, depth, avoid, strays=False)
            cell = joined(f"{name}[{{}}]", index)
        else:
            address = self.any(pointer, variables, depth, avoid)
            indexed = address.text.isidentifier() and self.chance(0.4)
            cell = joined("{}[0]" if indexed else "(*({}))", address)
        return cell._replace(reads=cell.reads | {pointer}), address

    def index(self, length, variables, depth, avoid, strays=True):
        """A constant or computed index. Now and then one `strays` out of range."""
        kind = self.random.choice(self.integer_types)
        counting = any(isinstance(type_, Counter) for type_ in variables.values())
        if self.chance(0.6 if counting else 0.1):
            return self.exact(variables, length)
        if self.chance(0.45):
            return Expression(text := str(self.random.randrange(length)), text)
        names = [name for name, type_ in variables.items() if type_ == kind and name not in avoid]
        if names and strays and self.chance(0.12):
            return Expression(name := self.random.choice(names), name, frozenset({name}))
        value = firm(self.any(kind, variables, min(depth, 1), avoid))
        if 1 << self.width(kind) <= length:
            return value
        low = max(length.bit_length() - 1, 1)
        forms = [f"({{}} land {length - 1})", f"({{}} % {length})"]
        return joined(self.random.choice(forms + [f"({{}} as uint<{low}>)"] * (length > 1)), value)

    def along(self, root, route, variables, depth, avoid):
        """The part of a value that a route leads to."""
        for kind, parent, number in route:
            if kind == "index":
                root = joined("{}[{}]", root, self.index(number, variables, depth, avoid))
            else:
                root = joined("{}" + self.step(kind, parent, number), root)
        return root

    def step(self, kind, parent, number):
        if kind == "slice":
            start = self.random.randint(0, self.width(parent) - number)
            return f"[{start}..{start + number}]"
        named = parent in FIELD_NAMES and self.chance(0.6)
        return f".{FIELD_NAMES[parent][number] if named else number + 1}"

    def choose_route(self, roots, wanted):
        """A name and a route, with whole variables and recent ones the likeliest."""
        found = [(n, route) for n, type_ in roots.items() for route in self.routes(type_, wanted)]
        whole = [pair for pair in found if not pair[1]]
        found = whole if whole and self.chance(0.5) else found
        return self.random.choice(found[-2:] if self.chance(0.4) else found) if found else None

    def _leaf(self, type_, variables, depth, avoid):
        roots = self.constants if self.chance(0.12) else variables
        chosen = self.choose_route(roots, type_)
        if not chosen or self.chance(0.05 if type_ in POINTEES else 0.12):
            return self.constant(type_)
        name, route = chosen
        root = Expression(name, name, frozenset({name} & variables.keys()))
        part = self.along(root, route, variables, max(depth - 1, 0), avoid)
        twins = ["({} + 0)", "(lnot (lnot {}))"] if is_integer(type_) else ["{}"]
        twins = ["(not (not {}))"] if type_ == "bool" else twins
        return joined("{}", part, twin=self.random.choice(twins) if self.chance(0.2) else None)

    def _operation(self, operator, type_, operand):
        left = operand(type_)
        if operator in ("not", "lnot", "test"):
            return joined(f"({operator} {{}})", left, loose=left.loose and operator == "lnot")
        if operator in ("lsl", "lsr"):
            kind = self.random.choice(self.integer_types)
            left = left if kind == "uint" else firm(left)
            # For a wide integer, an amount of numbers alone is exact, and so may be negative.
            amount = firm(operand(kind)) if self.width(type_) > self.word_size else operand(kind)
            return joined(f"({{}} {operator} {{}})", left, amount, loose=left.loose)
        twin = None
        if operator in _COMMUTING:
            twin = f"({{1}} {operator} {{0}})"
        elif operator in _MIRRORED:
            mirrored = f"({{1}} {_MIRRORED[operator]} {{0}})"
            twin = self.random.choice([mirrored, f"(not ({{0}} {_NEGATED[operator]} {{1}}))"])
        right = operand(type_, self.any if left.loose else self.fitting)
        loose = left.loose and right.loose and operator not in _MIRRORED
        return joined(f"({{}} {operator} {{}})", left, right, twin=twin, loose=loose)

    def _predicate(self, operand):
        choices = [(self.random.choice(self.integer_types), [*_MIRRORED, "test"])] * 4
        choices += [("bool", list(_MIRRORED)), *[("bool", ["&&", "||", "^", "not"])] * 2]
        choices += [(self.random.choice(self.plain_types), list(_MIRRORED))] * 2
        for pointer in self.pointer_types:
            choices += [(pointer, ["==", "!=", "test"])]
            choices += [(POINTEES[pointer], ["==", "!="])] * self.chance(0.3)
        type_, operators = self.random.choice(choices)
        if type_ in POINTEES and self.chance(0.3):
            return joined("({} == null)", operand(type_), twin="(test {})")
        return self._operation(self.random.choice(operators), type_, operand)

    def _moved(self, name, index):
        last = min(self.statics[name][1], 1 << self.word_size) - 1
        templates = [f"({name} + ({{}} land {last}))", f"({name} + {last} - ({{}} land {last}))"]
        if self.chance(0.25):
            text = f"({name} + {self.random.randint(0, last)})"
            return Expression(text, text)
        return joined(self.random.choice(templates), index)
