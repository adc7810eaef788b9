"""Random statements that change places: updates, swaps and calls."""

from collections import Counter

from tests.support.random_code import Code, code, let, wrapped
from tests.support.random_expressions import Expression, firm, joined
from tests.support.random_types import POINTEES, is_integer


class PlaceStatements:
    """Each statement burns `fuel`, and without fuel they get small."""

    def __init__(self, expressions, types):
        self.expressions = expressions
        self.random = expressions.random
        self.chance = expressions.chance
        self.types = types
        self.fuel = 0
        self.calls = Counter()

    def may_write(self, scope, name):
        # Now and then a change is risked, which fails on some inputs only.
        return name not in scope.locked and (name not in scope.kept or self.chance(0.005))

    def root(self, scope, type_, besides=(), cells=True, restored=False):
        """A variable or a section that has a part of some type, and the route to that."""
        roots = {
            name: kind
            for name, kind in scope.variables.items()
            if name not in besides
            if (name not in scope.locked if restored else self.may_write(scope, name))
        }
        found = self.expressions.cell_routes(type_) if cells and self.chance(0.2) else []
        found = [pair for pair in found if pair[0] not in besides]
        found = [pair for pair in found if self.may_write(scope, pair[0])]
        return self.random.choice(found) if found else self.expressions.choose_route(roots, type_)

    def places(self, scope, roots, avoid=frozenset()):
        """The text of each place, and the pointers that must not be null."""
        avoid, places, pointers = avoid | {name for name, _ in roots}, [], []
        usable = {name: kind for name, kind in scope.variables.items() if name not in avoid}
        for name, route in roots:
            start = Expression(name, name, frozenset({name}))
            if name in POINTEES:
                start, pointer = self.expressions.cell(name, usable, 1, avoid)
                pointers += [pointer] if pointer else []
            place = self.expressions.along(start, route, usable, self.random.randint(0, 1), avoid)
            places.append(place)
        return places, pointers

    def guarded(self, made, pointers):
        for pointer in pointers if self.chance(0.9) else ():
            made = wrapped(f"if {pointer.text} != null {{", made, "} else {", Code(), pointer.reads)
        return made

    def update(self, scope):
        type_ = self.random.choice(self.expressions.plain_types)
        root = self.root(scope, type_)
        if root:
            (place,), pointers = self.places(scope, [root])
            narrower = [
                kind
                for kind in self.expressions.integer_types
                if is_integer(type_)
                and self.expressions.width(kind) < self.expressions.width(type_)
            ]
            if narrower and self.chance(0.3):
                kind = self.random.choice(narrower)
                value = firm(self.expressions.any(kind, scope.variables, avoid={root[0]}))
            else:
                value = self.expressions.fitting(type_, scope.variables, avoid={root[0]})
            do, undo = self.random.choice(["+-", "-+", "^^"] if is_integer(type_) else ["^^"])
            both = joined(f"{{}} {do}= {{}};", place, value, twin=f"{{}} {undo}= {{}};")
            return self.guarded(code(*both[:3], {root[0]}), pointers)

    def swap(self, scope):
        type_ = self.random.choice(self.types)
        left = self.root(scope, type_)
        if left and not left[1] and left[0] not in POINTEES and self.chance(0.03):
            return code(*[f"{left[0]} <-> {left[0]};"] * 2, (), {left[0]})
        right = left and self.root(scope, type_, {left[0]})
        if right:
            places, pointers = self.places(scope, [left, right])
            both = joined("{} <-> {};", *places, twin="{1} <-> {0};")
            return self.guarded(code(*both[:3], {left[0], right[0]}), pointers)

    def within_cell(self, scope):
        """A statement on two parts of one cell."""
        if "ptr<record>" in self.expressions.pointer_types and self.may_write(scope, "ptr<record>"):
            names = [name for name, type_ in scope.variables.items() if type_ == "ptr<record>"]
            names += [
                s for s, (type_, _) in self.expressions.statics.items() if type_ == "ptr<record>"
            ]
            if names and (name := self.random.choice(names)).isidentifier():
                parts = ["key[0]", "1[2]", "marks[0]", "2[1]"]
                one, other = self.random.sample(parts, 2)
                line = f"{name}[0].{one} {self.random.choice(['<->', '^='])} {name}[0].{other};"
                alias = self.random.choice(names)
                if self.chance(0.4):
                    line = f"{name}[0].{one} ^= {alias}[0].{other};"
                made = code(line, line, {name, alias}, {"ptr<record>"})
                pointer = Expression(name, name, frozenset({name}))
                return self.guarded(made, [pointer])

    def unit_call(self, scope):
        made = self.call(scope, "()", "unit")
        if made and len(made.lines) == 1 and self.chance(0.5):
            made = made._replace(lines=(made.lines[0].removeprefix("let () <- "),))
        return made.inverted() if made and not made.partial and self.chance(0.5) else made

    def call(self, scope, target, type_):
        fitting = [c for c in scope.callees if c.result == type_ and c.partial <= scope.partial]
        if not fitting or self.fuel < -20:
            return None
        callee = self.random.choice(fitting)
        touched = callee.reaches - callee.locked
        writes = touched - callee.kept
        if touched & scope.locked or writes & scope.kept:
            return None
        roots = {}
        for parameter, kind in callee.parameters.items():
            if parameter not in callee.locked:
                restored, taken = parameter in callee.kept, {name for name, _ in roots.values()}
                root = self.root(scope, kind, taken, not callee.reaches, restored)
                if not root and not restored:
                    return None
                if root and not (restored and self.chance(0.25)):
                    roots[parameter] = root
                    writes |= set() if restored else {root[0]}
        places, pointers = self.places(scope, roots.values(), touched)
        if pointers and target != "()":
            return None
        places, arguments = dict(zip(roots, places, strict=True)), []
        avoid = touched | {name for name, _ in roots.values()}
        maker = self.expressions.fitting if callee.states_types else self.expressions.any
        for parameter, kind in callee.parameters.items():
            if parameter in callee.locked:
                depth = self.random.choice([0, 0, 1])
                arguments.append(firm(maker(kind, scope.variables, depth, avoid)))
            else:
                arguments.append(places.get(parameter) or self.expressions.constant(kind))
        self.fuel -= scope.runs * callee.cost
        self.calls[callee.name] += scope.runs
        head = callee.name + self.random.choice(callee.bounds)
        text, twin, reads, _ = joined(f"{head}({', '.join(['{}'] * len(arguments))})", *arguments)
        made = let(target, text, twin, reads | callee.reaches, writes)
        return self.guarded(made._replace(partial=callee.partial), pointers)
