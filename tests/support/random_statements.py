"""Random well-typed Tower statements that, by construction, seldom fail.

A *neutral* statement leaves the same variables bound. An *opening* one binds or un-assigns some,
and is undone later, by a `with` or by its inverse written out.
"""

from dataclasses import replace

from tests.support.random_code import Code, code, let, wrapped
from tests.support.random_expressions import listing
from tests.support.random_places import PlaceStatements
from tests.support.random_types import POINTEES, Array, Counter, is_integer, members, type_text

_NAMES = [*"abcdefghijkl", *[f"v{number}" for number in range(200)]]
_NESTED = {"branch", "enclosed", "rebinding", "known", "bound_inside", "moved_in_branches"}
_NESTED |= {"loop", "split"}


class Statements(PlaceStatements):
    """Statements of every kind."""

    def __init__(self, expressions, types, allocated):
        super().__init__(expressions, types)
        self.allocated = allocated
        # Programs differ in what they favour, so that rare mixtures turn up too.
        self.taste = {}

    def pick(self, scope, weights, *arguments):
        """The code of the first maker that fits, tried in a weighted random order."""
        self.fuel -= scope.runs
        nesting = self.fuel > 0 and scope.depth < 5

        def rank(name):
            weight = weights[name] * self.taste.setdefault(name, self.random.choice([0.2, 1, 1, 3]))
            return self.random.expovariate(weight)

        for name in sorted([n for n in weights if nesting or n not in _NESTED], key=rank):
            made = getattr(self, name)(scope, *arguments)
            if made:
                return made
        return None

    def fresh(self, scope, count=1):
        unused = [name for name in _NAMES if name not in {*scope.variables, *scope.reserved}]
        return self.random.sample(unused[: count + 2], count)

    def writable(self, scope, *types, besides=()):
        """A whole variable, which may be un-assigned too."""
        names = [
            name
            for name, type_ in scope.variables.items()
            if (not types or type_ in types) and name not in besides
            if name.isidentifier() and self.may_write(scope, name)
        ]
        return self.random.choice(names[-2:] if self.chance(0.3) else names) if names else None

    def neutral(self, scope, most=3):
        """A few neutral statements."""
        weights = {"update": 6, "swap": 3, "memory_swap": 4, "branch": 4, "enclosed": 6}
        weights |= {"rebinding": 2, "unit_call": 6, "fact": 2, "known": 1, "push": 1, "doubt": 0.4}
        weights |= {"loop": 2, "split": 4, "within_cell": 1}
        made = Code()
        for _ in range(self.random.randint(1, most) if self.fuel > 0 else 1):
            made += self.pick(scope, weights) or Code()
        return made

    def maybe_neutral(self, scope):
        return self.neutral(scope, 2) if self.fuel > 0 and self.chance(0.4) else Code()

    def loop(self, scope):
        (name,), start = self.fresh(scope), self.random.choice([0, 0, 0, 1, 2])
        rounds = self.random.choice([0, 1, 2, 2, 2, 3, 3])
        inner = replace(scope, locked=scope.locked | {name}, depth=scope.depth + 1)
        inner = replace(inner, runs=scope.runs * max(rounds, 1))
        body = self.neutral(inner.plus({name: Counter(start, start + rounds)}), 2)
        limits = f"{start}..{start + rounds}"
        if self.chance(0.2):
            # As many rounds at most, but another number in each round of an outer loop.
            limits += f" - {self.expressions.exact(scope.variables, 2).text}"
        orders = self.random.sample([limits, f"reversed({limits})"], 2)
        there, back = [wrapped(f"for {name} in {order} {{", body, "", Code()) for order in orders]
        return there._replace(inverse=back.inverse, uses=there.uses - {name})

    def split(self, scope):
        """Statements in which the disjoint parts of one variable stand as variables would."""
        names = [name for name, type_ in scope.variables.items() if self._parts(name, type_, {})]
        if not names:
            return None
        name = self.random.choice(names)
        parts = self._parts(name, scope.variables[name], scope.variables)

        def with_parts(some):
            return some | parts.keys() if name in some else some

        def whole(some):
            return some - parts.keys() | ({name} if some & parts.keys() else set())

        inner = replace(
            scope.minus(name).plus(parts),
            locked=with_parts(scope.locked),
            kept=with_parts(scope.kept),
            reserved=scope.reserved | {name},
            depth=scope.depth + 1,
        )
        made = self.neutral(inner)
        return made._replace(uses=whole(made.uses), writes=whole(made.writes))

    def _parts(self, name, type_, variables):
        if isinstance(type_, Array):
            counters = [other for other, kind in variables.items() if isinstance(kind, Counter)]
            shape = f"({counters[-1]} + {{}}) % {type_.length}" if counters else "{}"
            return {f"{name}[{shape.format(at)}]": type_.element for at in range(type_.length)}
        if is_integer(type_) and (bits := self.expressions.width(type_)) > 1:
            cut = self.random.randrange(1, bits)
            high = (
                {f"{name}[{cut + 1}..{bits}]": f"uint<{bits - cut - 1}>"} if cut + 1 < bits else {}
            )
            return {f"{name}[0..{cut}]": f"uint<{cut}>", f"{name}[{cut}]": "bool", **high}
        fields = enumerate(members(type_))
        return {name + self.expressions.step("field", type_, at): part for at, part in fields}

    def memory_swap(self, scope):
        pointer = self.random.choice(self.expressions.pointer_types or [None])
        name = (
            pointer and self.may_write(scope, pointer) and self.writable(scope, POINTEES[pointer])
        )
        if name:
            text, twin, reads, _ = self.expressions.any(
                pointer, scope.variables, None, {name, pointer}
            )
            return code(f"*({text}) <-> {name};", f"*({twin}) <-> {name};", reads, {name, pointer})

    def push(self, scope):
        name = scope.partial and "ptr<node>" in self.allocated and self.writable(scope, "ptr<node>")
        if not name or not self.may_write(scope, "ptr<node>"):
            return None
        old, cell = self.fresh(scope, 2)
        item = self.expressions.any("uint", scope.variables, avoid={name, "ptr<node>"})
        swaps = [f"{name} <-> {old};", f"*{name} <-> {cell};"]
        made = let(old, "alloc<node>", "alloc<node>", (), {"ptr<node>"})
        made += code(swaps[0], swaps[0], (), {name})
        made += let(cell, f"({item.text}, {old})", f"({item.twin}, {old})", item.reads, ())
        made += let(old, f"{cell}.2", f"{cell}.2", (), ()).inverted()
        made += code(swaps[1], swaps[1], partial=True)
        return made + let(cell, "default<node>", "(0, null)", (), ()).inverted()

    def branch(self, scope, inside=None, condition=None):
        condition = condition or self.expressions.any("bool", scope.variables)
        branches = []
        for truth in ("true", "false"):
            steady = not condition.reads & POINTEES.keys()
            facts = (*scope.facts, *[(condition, truth)] * steady)
            inner = replace(
                scope, locked=scope.locked | condition.reads, facts=facts, depth=scope.depth + 1
            )
            if inside:
                branches.append(inside(inner))
            else:
                wanted = self.chance(0.95 if truth == "true" else 0.5)
                branches.append(self.neutral(inner, 2) if wanted else Code())
        return wrapped(
            f"if {condition.text} {{", branches[0], "} else {", branches[1], condition.reads
        )

    def fact(self, scope):
        """An assertion that holds only because of an enclosing condition."""
        if scope.facts:
            (text, twin, reads, _), truth = self.random.choice(scope.facts)
            if self.chance(0.4):
                return let(truth, text, twin, reads, ())
            (name,) = self.fresh(scope)
            return let(name, text, twin, reads, ()) + let(name, truth, truth, (), ()).inverted()

    def doubt(self, scope):
        """An assertion that no compiler can prove, since it fails on a few inputs."""
        uint = [self.expressions.any("uint", scope.variables) for _ in range(3)]
        text = "({} != {} || {} != 1)".format(*[part.text for part in uint])
        reads = frozenset().union(*[part.reads for part in uint])
        (name,) = self.fresh(scope)
        if self.chance(0.5):
            return let("true", text, text, reads, ())
        return let(name, text, text, reads, ()) + let(name, "true", "true", (), ()).inverted()

    def known(self, scope):
        """A copy that one branch, knowing its value, un-assigns for a while."""
        (name,) = self.fresh(scope)
        value = self.expressions.any("uint", scope.variables, avoid=POINTEES.keys())
        other = self.expressions.any("uint", scope.variables, 0)
        reads = value.reads | other.reads
        inner = replace(
            scope.plus({name: "uint"}), locked=scope.locked | reads, depth=scope.depth + 1
        )
        inner = replace(inner, kept=scope.kept | {name})
        release = let(name, other.text, other.twin, reads, {name}).inverted()
        then = self.enclosed(inner.minus(name), first=release._replace(partial=True))
        test = f"if {value.twin} == {other.text} {{"
        branch = wrapped(test, then, "} else {", self.maybe_neutral(inner), reads)
        copy = let(name, value.text, value.twin, reads, {name})
        return self.closed([copy], branch)

    def enclosed(self, scope, inside=None, first=None):
        """Opening statements, others that keep what those depend on, and then the undoing."""
        inner = replace(scope, kept=frozenset(), depth=scope.depth + 1, runs=scope.runs * 2)
        inner = replace(inner, partial=True)
        parts, kept = [first] if first else [], scope.kept | (first.uses if first else set())
        weights = {"bind": 8, "unpack": 2, "move": 3, "moved_in_branches": 0.7, "plain": 5}
        weights |= {"peek": 3}
        for _ in range(self.random.randint(1, 4)):
            part, inner = self.pick(inner, weights)
            parts.append(part)
            if part.partial or part.writes & kept:
                kept |= part.uses
        inner = replace(inner, kept=kept, runs=scope.runs, partial=scope.partial)
        action = (inside or self.neutral)(inner)
        made = self.closed(parts, action)
        if not inside and not first and self.chance(0.2):
            made, action = self.repeated(scope, made, parts, inner), made
        changed = made.writes - scope.kept if action.writes else frozenset()
        return made._replace(writes=changed)

    def repeated(self, scope, made, parts, inner):
        """The same opening statements once more, next to the first or in the other branch."""
        condition = self.expressions.any("bool", scope.variables, avoid=made.writes)
        again = self.closed(
            parts, self.neutral(replace(inner, locked=inner.locked | condition.reads))
        )
        if self.chance(0.5) or condition.reads & made.uses:
            return made + again
        return wrapped(f"if {condition.text} {{", made, "} else {", again, condition.reads)

    def peek(self, scope):
        """A cell swapped out into a new variable, which is how the paper reads memory."""
        pointer = self.random.choice(self.expressions.pointer_types or [None])
        if pointer and self.may_write(scope, pointer):
            (name,), type_ = self.fresh(scope), POINTEES[pointer]
            default = f"default<{type_text(type_)}>"
            text, twin, reads, _ = self.expressions.any(pointer, scope.variables, None, {pointer})
            made = let(name, default, default, (), {name})
            made += code(f"*({text}) <-> {name};", f"*({twin}) <-> {name};", reads, {pointer}, True)
            return made, scope.plus({name: type_})

    def closed(self, parts, action):
        compute = sum(parts, Code())
        if self.chance(0.7):
            made = wrapped("with {", compute, "} do {", action, undo_first=False)
            return made._replace(partial=action.partial)
        # Independent neighbours may be undone in either order, so that their pairs cross.
        parts = list(parts)
        for at in range(len(parts) - 1):
            one, other = parts[at : at + 2]
            if not (one.disturbs(other) or other.disturbs(one)):
                parts[at : at + 2] = other, one
        made = compute + action + sum(parts, Code()).inverted()
        return made._replace(partial=action.partial)

    def plain(self, scope):
        return self.neutral(scope, 1), scope

    def bind(self, scope):
        (name,) = self.fresh(scope)
        results = [callee.result for callee in scope.callees]
        held = [type_ for type_ in scope.variables.values() if not isinstance(type_, Counter)]
        type_ = self.random.choice(self.types + results * 4 + held)
        return self.binding(scope, name, type_), scope.plus({name: type_})

    def binding(self, scope, name, type_):
        """Statements that bind one more variable."""
        scope = replace(scope, reserved=scope.reserved | {name}, kept=scope.kept - {name})
        weights = {"computed": 8, "bound_inside": 3, "call": 16, "alloc": 6, "matched": 1}
        weights |= {"walked": 3}
        made = self.pick(scope, weights, name, type_)
        return made._replace(partial=True, uses=made.uses | {name}, writes=made.writes | {name})

    def computed(self, scope, name, type_):
        if self.chance(0.1):
            default = f"default<{type_text(type_)}>"
            made = let(name, default, default, (), {name})
            return made + self.neutral(scope.plus({name: type_}), 1)
        if self.chance(0.3):
            text, twin, reads, _ = self.expressions.fitting(type_, scope.variables)
            return let(f"{name}: {type_text(type_)}", text, twin, reads, {name})
        return let(name, *self.expressions.any(type_, scope.variables)[:3], {name})

    def matched(self, scope, name, type_):
        text, twin, reads, _ = self.expressions.any(type_, scope.variables)
        number = self.expressions.literal("uint")
        known, literal = self.random.choice([((number, number, set()), number), *scope.facts])
        pair = f"({text}, {known[0]})", f"({twin}, {known[1]})"
        return let(f"({name}, {literal})", *pair, reads | known[2], {name})

    def walked(self, scope, name, type_):
        """A pointer that is moved in place, out of its array and back."""
        statics = [s for s, (pointer, _) in self.expressions.statics.items() if pointer == type_]
        if statics:
            static = self.random.choice(statics)
            last = min(self.expressions.statics[static][1], 1 << self.expressions.word_size) - 1
            text, twin, reads, _ = self.expressions.any("uint", scope.variables)
            made = let(name, f"{static} - {text}", f"{static} - {twin}", reads, {name})
            for step in (f"{text} land {last}", twin):
                made += code(f"{name} += {step};", f"{name} -= {step};")
            return made

    def alloc(self, scope, name, type_):
        if type_ in self.allocated and scope.partial and self.may_write(scope, type_):
            text = f"alloc<{type_[4:-1]}>"
            return let(name, text, text, (), {name, type_})

    def bound_inside(self, scope, name, type_):
        def inside(inner):
            made = self.maybe_neutral(inner) + self.binding(inner, name, type_)
            inner = replace(inner.plus({name: type_}), kept=inner.kept - {name})
            return made + self.maybe_neutral(inner)

        return self.random.choice([self.branch, self.enclosed])(scope, inside)

    def unpack(self, scope):
        type_ = self.random.choice([t for t in self.types if members(t)])
        names = self.fresh(scope, len(members(type_)))
        value = self.expressions.any(type_, scope.variables)
        made = let(listing(type_).format(*names), *value[:3], names)._replace(partial=True)
        return made, scope.plus(dict(zip(names, members(type_), strict=True)))

    def moved(self, scope, old, new):
        """A bijection from one variable to another."""
        type_ = scope.variables[old]
        forms = [("{0}", "{0}")]
        if is_integer(type_):
            forms += [("{0} + {1}", "{0} - {1}"), ("{1} ^ {0}", "{0} ^ {1}"), ("{1} - {0}",) * 2]
            forms += [("lnot {0}",) * 2]
        elif type_ == "bool":
            forms += [("not {0}",) * 2, ("{0} != {1}", "{0} ^ {1}")]
        there, back = self.random.choice(forms)
        key = self.expressions.any(type_, scope.variables, avoid={old})
        there, back = there.format(old, key.text), back.format(new, key.twin)
        made = let(new, there, there, key.reads, {new, old})
        return made + let(old, back, back, (), ()).inverted()

    def move(self, scope):
        old = self.writable(scope)
        if not old:
            return None
        type_ = scope.variables[old]
        if members(type_) and self.chance(0.7):
            names = self.fresh(scope, len(members(type_)))
            fields = listing(type_).format(*names)
            made = let(fields, old, old, (), {old, *names})
            made += let(old, fields, fields, (), ()).inverted()
            return made, scope.minus(old).plus(dict(zip(names, members(type_), strict=True)))
        (new,), other = self.fresh(scope), self.writable(scope, besides={old})
        if other and self.chance(0.25):
            fields = f"({old}, {other})"
            made = let(new, fields, fields, (), {new, old, other})
            made += let(fields, new, new, (), ()).inverted()
            return made, scope.minus(old, other).plus({new: (type_, scope.variables[other])})
        return self.moved(scope, old, new), scope.minus(old).plus({new: type_})

    def moved_in_branches(self, scope):
        old, (new,) = self.writable(scope), self.fresh(scope)
        if old:
            condition = self.expressions.any("bool", scope.variables, avoid={old})
            made = self.branch(scope, lambda inner: self.moved(inner, old, new), condition)
            return made, scope.minus(old).plus({new: scope.variables[old]})

    def rebinding(self, scope):
        """A variable is un-assigned, and later bound to another value."""
        old, (new,) = self.writable(scope), self.fresh(scope)
        if old:
            inner = scope.minus(old).plus({new: scope.variables[old]})
            inner = replace(inner, depth=scope.depth + 1)
            away = self.moved(scope, old, new) + self.maybe_neutral(inner)
            return away + self.moved(inner, new, old)
