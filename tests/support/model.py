"""The language reference as a plain evaluator of syntax trees, with no checker and no Core.

It follows a circuit where an index is out of range, and notes that this happened.
"""

from qiskit_tower.diagnostics import Source
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.parser import parse_file
from tests.support.model_values import (
    Number,
    Pointer,
    Word,
    binary,
    blank,
    cast,
    fitted,
    width_of,
    with_part,
)


class Fault(Exception):
    """The program is wrong on this input."""


class Unspecified(Exception):
    """The answer depends on what the compiler knows to be constant."""


class Model:
    """`memory` has a free list, head first, and the cells in use, for each pointee's name."""

    def __init__(self, source, word_size):
        self.word = Word(0, word_size)
        self.types, self.functions, self.fields, self.memory = {}, {}, {}, {}
        self.globals, self.strayed, used = {"word_size": Number.literal(word_size)}, False, {}
        for item in parse_file(Source("model", source)).declarations:
            name = item.name.text
            if isinstance(item, tree.Function):
                self.functions[name] = item
            elif isinstance(item, tree.TypeDeclaration):
                self.types[name] = item
                self.fields |= {n.text: at for at, n in enumerate(getattr(item.type, "names", ()))}
            elif isinstance(item, tree.Static):
                pointee = item.type.operand.span.text
                self.globals[name] = Pointer(used.get(pointee, 0) + 1, pointee, item.type.operand)
                used[pointee] = used.get(pointee, 0) + self.integer(item.type.index, {})
            elif item.type:
                self.globals[name] = self.fitted(
                    self.value(item.value, {}), self.zero(item.type, {})
                )
            else:
                self.globals[name] = Number.named(self.integer(item.value, {}))

    def run(self, name, arguments, memory):
        """The result and the parameters' last values. `memory` is changed in place."""
        self.memory, self.strayed = memory, False
        return self._apply(self.functions[name], {}, arguments, None)

    def fitted(self, value, like=None):
        return fitted(value, like, self.word.bits)

    def zero(self, written, names):
        """A type, as its default value. Generic types are among the `names`, after a `'`."""
        match written:
            case tree.ScalarType(kind="uint", width=width):
                return Word(0, self.integer(width, names)) if width else self.word
            case tree.ScalarType(kind=kind):
                return False if kind == "bool" else ()
            case tree.PointerType(pointee=pointee):
                return Pointer(0, pointee.span.text, pointee)
            case tree.Tuple(fields=fields) | tree.Record(fields=fields):
                return tuple(self.zero(field, names) for field in fields)
            case tree.Index(operand=element, index=length):
                return [self.zero(element, names)] * self.integer(length, names)
        if f"'{written.text}" in names:
            return names[f"'{written.text}"]
        declared = self.types[written.text]
        return self.zero(declared.type, self._generics(declared, {}))

    def _generics(self, declaration, known):
        for generic in declaration.generics:
            if _key(generic) not in known:
                known[_key(generic)] = self._argument(generic, generic.default, known)
        return known

    def _argument(self, generic, term, names):
        return (
            Number.named(self.integer(term, names)) if generic.constant else self.zero(term, names)
        )

    def integer(self, node, names):
        value = self.value(node, names)
        return value.value if isinstance(value, Word) else value.exact

    def value(self, node, names):
        match node:
            case tree.Name(text=text):
                return names[text] if text in names else self.globals[text]
            case tree.Literal(value=value):
                if value is None:
                    # The generator stores a `null` of no other type.
                    return Pointer(0, "node", tree.Name(node.span, "node"))
                return Number.literal(value) if type(value) is int else value
            case tree.Binary():
                return self._binary(node, names)
            case tree.Unary(operator="lnot"):
                return self.value(node.operand, names).negated()
            case tree.Unary():
                return not self.fitted(self.value(node.operand, names))
            case tree.Tuple(fields=fields):
                return tuple(self.value(field, names) for field in fields)
            case tree.Array(elements=elements):
                return [self.value(element, names) for element in elements]
            case tree.Default():
                return self.zero(node.type, names)
            case tree.Cast():
                value, like = self.value(node.operand, names), self.zero(node.type, names)
                return cast(value if isinstance(value, Number) else self.fitted(value), like)
            case tree.Call(function=tree.Name(text="bit_length")):
                return Number.named(self.integer(node.arguments[0], names).bit_length())
            case tree.Call(function=tree.Name(text="width_of")):
                return Number.named(width_of(self.zero(node.generics[0], names)))
            case tree.Call():
                return self._call(node, names, None)
        return self._place(node, names)[0]

    def _binary(self, node, names):
        left = self.value(node.left, names)
        try:
            right = self.value(node.right, names)
        except Fault:
            if node.operator in ("&&", "||") and left is (node.operator == "||"):
                raise Unspecified from None
            raise
        return binary(node.operator, left, right, self.word.bits)

    def _place(self, node, names):
        """A value, where it lives (a dictionary, a key and steps), and why that is nowhere."""
        if isinstance(node, tree.Name) and node.text in names:
            return names[node.text], (names, node.text, ()), None
        if isinstance(node, tree.Load):
            return self._cell(self.value(node.pointer, names))
        if not isinstance(node, tree.Projection | tree.Member | tree.Index | tree.Slice):
            return self.value(node, names), None, "value"
        whole, home, lack = self._place(node.operand, names)
        whole = self.fitted(whole)
        if isinstance(node, tree.Slice):
            step = range(self.integer(node.start, names), self.integer(node.stop, names))
            part = Word((whole.value >> step.start) % 2 ** len(step), len(step))
        elif isinstance(node, tree.Index):
            step = self.integer(node.index, names)
            if isinstance(whole, Pointer):
                return self._cell(whole.moved(step))
            parts = whole if isinstance(whole, list) else whole.booleans()
            if step >= len(parts):
                self.strayed = True
                return blank(parts[0]), None, "index"
            part = parts[step]
        else:
            step = (
                node.number - 1
                if isinstance(node, tree.Projection)
                else self.fields[node.name.text]
            )
            part = whole[step]
        return part, home and (*home[:2], (*home[2], step)), lack

    def _cell(self, pointer):
        if not pointer:
            return self.zero(pointer.written, {}), None, "null"
        cells = self.memory[pointer.pointee][1]
        if pointer.address not in cells:
            raise Fault
        return cells[pointer.address], (cells, pointer.address, ()), None

    def _store(self, place, value):
        old, home, _ = place
        if value != old:
            if not home:
                raise Fault
            table, key, steps = home
            table[key] = with_part(table[key], steps, value)

    def _call(self, call, names, result):
        """With the `result` given, the body runs in reverse."""
        function = self.functions[call.function.text]
        places = [self._place(argument, names) for argument in call.arguments]
        pairs = zip(function.generics, call.generics, strict=False)
        inner = {_key(generic): self._argument(generic, term, names) for generic, term in pairs}
        unknown = {_key(generic) for generic in function.generics} - inner.keys()
        for (_, written), place in zip(function.parameters, places, strict=True):
            if unknown:
                inner = dict(_clues(written, self.fitted(place[0]), unknown)) | inner
        self._generics(function, inner)
        if function.bound:
            name, default = function.bound
            bound = (
                self.integer(call.bound.value, names)
                if call.bound
                else self.integer(default, inner)
            )
            if bound <= 0:
                return self._same(self._result_type(function, inner), result)
            inner[name.text] = Number.named(bound)
        types = [self.zero(written, inner) for _, written in function.parameters]
        given = [self.fitted(place[0], like) for place, like in zip(places, types, strict=True)]
        result, ends = self._apply(function, inner, given, result)
        for old, place, new in zip(given, places, ends, strict=True):
            self._store((old, *place[1:]), new)
        return result

    def _result_type(self, function, names):
        return self.zero(function.result, names) if function.result else ()

    def _apply(self, function, names, arguments, result):
        parameters = [name.text for name, _ in function.parameters]
        names.update(zip(parameters, arguments, strict=True))
        like = self._result_type(function, names)
        if result is None:
            self._body(function.body, names, False)
            returned = function.ending.value
            result = self.fitted(self.value(returned, names), like) if returned else ()
        else:
            if function.ending.value:
                self._take_back(function.ending.value, self.fitted(result, like), names)
            self._body(function.body, names, True)
        return result, [names[name] for name in parameters]

    def _take_back(self, returned, result, names):
        """Undo a `return`. Its locals get their values, and all else must be what it gave."""
        if isinstance(returned, tree.Tuple):
            for pair in zip(returned.fields, result, strict=True):
                self._take_back(*pair, names)
        elif isinstance(returned, tree.Name) and returned.text not in names | self.globals:
            names[returned.text] = result
        else:
            self._undo(returned, result, names)

    def _undo(self, node, held, names):
        if isinstance(node, tree.Call) and node.function.text in self.functions:
            self._call(node, names, held)
        elif isinstance(node, tree.Alloc):
            free, cells = self.memory[node.type.span.text]
            if held or free:
                if cells.pop(held.address, None) != self.zero(node.type, {}):
                    raise Fault
                free.insert(0, held.address)
        else:
            self._same(self.value(node, names), held)

    def _same(self, value, other):
        if other is not None and not binary("==", value, other, self.word.bits):
            raise Fault
        return value

    def _body(self, body, names, backwards):
        for statement in reversed(body) if backwards else body:
            match statement:
                case tree.Let(target=target, value=value) if statement.undo != backwards:
                    self._undo(value, self._take(target, names), names)
                case tree.Let(target=target, value=value, type=written):
                    like = self.zero(written, names) if written else None
                    self._bind(target, self.fitted(self._made(value, names), like), names)
                case tree.Update():
                    self._update(statement, names, backwards)
                case tree.Swap():
                    self._swap(statement, names)
                case tree.If(condition=condition, then=then, otherwise=otherwise):
                    taken = then if self.value(condition, names) else otherwise or []
                    self._body(taken, names, backwards)
                case tree.With(compute=compute, action=action):
                    self._body(compute, names, False)
                    self._body(action, names, backwards)
                    self._body(compute, names, True)
                case tree.For(name=tree.Name(text=counter)):
                    rounds = range(
                        *[self.integer(e, names) for e in (statement.start, statement.stop)]
                    )
                    for number in reversed(rounds) if statement.downwards != backwards else rounds:
                        names[counter] = Number.named(number)
                        self._body(statement.body, names, backwards)
                        del names[counter]

    def _made(self, node, names):
        if not isinstance(node, tree.Alloc):
            return self.value(node, names)
        free, cells = self.memory[pointee := node.type.span.text]
        if free:
            cells[free[0]] = self.zero(node.type, {})
        return Pointer(free.pop(0) if free else 0, pointee, node.type)

    def _bind(self, pattern, value, names):
        if isinstance(pattern, tree.Name):
            names[pattern.text] = value
        elif isinstance(pattern, tree.Tuple | tree.Array):
            parts = pattern.fields if isinstance(pattern, tree.Tuple) else pattern.elements
            for pair in zip(parts, value, strict=True):
                self._bind(*pair, names)
        else:
            self._same(self.value(pattern, names), value)

    def _take(self, pattern, names):
        if isinstance(pattern, tree.Tuple):
            return tuple(self._take(part, names) for part in pattern.fields)
        if isinstance(pattern, tree.Array):
            return [self._take(part, names) for part in pattern.elements]
        return (
            names.pop(pattern.text)
            if isinstance(pattern, tree.Name)
            else self.value(pattern, names)
        )

    def _update(self, update, names, backwards):
        sign = {"+": "-", "-": "+", "^": "^"}[update.operator] if backwards else update.operator
        value, place = self.value(update.value, names), self._place(update.target, names)
        if place[2] != "index":
            self._store(place, binary(sign, place[0], value, self.word.bits))

    def _swap(self, swap, names):
        sides = swap.left, swap.right
        left, right = places = [self._place(side, names) for side in sides]
        for side, (_, _, lack) in zip(sides, places, strict=True):
            if lack == "index" or (lack == "null" and self._is_cell(side, names)):
                return
        self._store(left, right[0])
        self._store(right, left[0])

    def _is_cell(self, node, names):
        indexed = isinstance(node, tree.Index) and self.value(node.operand, names)
        return isinstance(node, tree.Load) or isinstance(indexed, Pointer)


def _key(generic):
    return generic.name.text if generic.constant else f"'{generic.name.text}"


def _clues(written, value, unknown):
    """What a value says of the generics in its parameter's type."""
    match written:
        case tree.Name(text=text) if f"'{text}" in unknown:
            yield f"'{text}", blank(value)
        case tree.ScalarType(width=tree.Name(text=text)) if text in unknown:
            yield text, Number.named(value.bits)
        case tree.Tuple(fields=fields):
            for pair in zip(fields, value, strict=True):
                yield from _clues(*pair, unknown)
        case tree.Index(operand=element, index=length):
            yield from _clues(element, value[0], unknown)
            if isinstance(length, tree.Name) and length.text in unknown:
                yield length.text, Number.named(len(value))
