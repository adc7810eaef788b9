"""Whole functions and fragments. Outside them, every variable is in one piece."""

from collections import Counter
from collections.abc import Iterable, Mapping

from qiskit_tower.checking import typed
from qiskit_tower.checking.namespaces import Signature
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.inversion import invert
from qiskit_tower.core.lowering.statements import StatementLowering
from qiskit_tower.core.moves import moved_apart


class Lowering(StatementLowering):
    """Lowers the parts of one program, or one fragment."""

    def function(self, signature: Signature, function: typed.Function) -> ir.Function:
        """One instance."""
        name = self.symbols.names[signature]
        self.begin(name, function.body)
        start, end = ir.Origin(signature.span, name), ir.Origin(function.span, name)
        parameters = [ir.Var(name, self.type(type_)) for name, type_, _ in signature.parameters]
        named = [p for p in typed.parts_of(function.result) if isinstance(p, typed.Variable)]
        returned = [
            var for var in dict.fromkeys(map(self.variable, named)) if var not in parameters
        ]
        changes = self.symbols.summaries[signature].changes
        changed = [var for var in parameters if var.name in changes]
        body = self._apart(changed, start) + self.body(function.body)
        body += invert(self._apart(changed + returned, end))
        # In a `with` block, callers see that these come back as they were.
        if lent := self._apart([var for var in parameters if var.name not in changes], start):
            body = (ir.With(lent, body, start),)
        statements = list(body)
        uses = Counter([variable.name for variable in named])
        kept = {var.name for var in parameters}
        result = self._gather(function.result, uses, kept, statements, end)
        if not isinstance(result, ir.Var) or result.name in kept:
            value, result = result, self.temporary(result.type)
            statements.append(ir.Let(result, value, False, end))
        bounded, default = signature.bound is not None, signature.default_bound
        return ir.Function(
            name, bounded, tuple(parameters), tuple(statements), result, signature.span, default
        )

    def fragment(
        self, body: typed.Body, before: Mapping[str, ir.Type], after: Mapping[str, ir.Type]
    ) -> ir.Body:
        """Statements outside any function, between two sets of variables."""
        if not body:
            return ()
        self.begin("<circuit>", body)
        origin = ir.Origin(body[0].span, "<circuit>")
        first, last = ([ir.Var(*item) for item in side.items()] for side in (before, after))
        return self._apart(first, origin) + self.body(body) + invert(self._apart(last, origin))

    def _apart(self, variables: Iterable[ir.Var], origin: ir.Origin) -> ir.Body:
        """What takes apart those of some variables that are changed in parts."""
        pieces = [self.piece(var) for var in variables if var.name in self.cuts]
        moves = [moved_apart(piece.var, piece.pattern, origin) for piece in pieces if piece.parts]
        return tuple([statement for move in moves for statement in move])

    def _gather(
        self,
        node: typed.Expression,
        uses: Counter[str],
        parameters: set[str],
        body: list[ir.Statement],
        origin: ir.Origin,
    ) -> ir.Atom:
        """Move the returned locals, and copy all else that is returned, into one atom."""
        if isinstance(node, typed.Variable):
            return self.variable(node)
        if isinstance(node, typed.Constant):
            return ir.Const(self.value(node.value, node.type), self.type(node.type))
        assert isinstance(node, typed.Pack)
        fields = [self._gather(part, uses, parameters, body, origin) for part in node.parts]
        whole = self.temporary(self.type(node.type))
        uses[whole.name] = 1
        body.append(ir.Let(whole, ir.Pack(tuple(fields), whole.type), False, origin))
        moved, copies = {}, False
        for index, field in enumerate(fields):
            if isinstance(field, ir.Var):
                uses[field.name] -= 1
                if uses[field.name] or field.name in parameters:
                    copies = True
                else:
                    moved[index] = field
        if copies:
            for index, local in moved.items():
                body.append(ir.Let(local, ir.Project(whole, (index,)), True, origin))
        else:
            body.append(ir.Let(ir.Unpack(tuple(fields), whole.type), whole, True, origin))
        return whole
