"""Checks a whole program: its files in order, and each imported module once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from qiskit_tower.checking import typed
from qiskit_tower.checking.bundles import Bundle, Disk, Module, written_form
from qiskit_tower.checking.changes import EffectChecker, Summary
from qiskit_tower.checking.declarations import (
    check_new,
    check_with_defaults,
    constant_of,
    declare,
    first_contents,
    key_of,
)
from qiskit_tower.checking.environment import Environment, Workshop
from qiskit_tower.checking.expressions import ExpressionChecker
from qiskit_tower.checking.functions import check_function
from qiskit_tower.checking.namespaces import (
    FunctionName,
    Namespace,
    Signature,
    StaticName,
    Symbol,
    TypeName,
)
from qiskit_tower.checking.sections import Sections
from qiskit_tower.checking.type_graphs import Type, field_count
from qiskit_tower.diagnostics import Diagnostic, Label, Source, TowerError, error, suggest
from qiskit_tower.limits import MAX_ERRORS, MAX_NESTING, MAX_STATIC_FIELDS
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.parser import ParsedFile, parse_file


class CheckedProgram:
    """A program that has passed every static check. Build it under `deep_recursion`.

    Args:
        roots: The paths of its files, or sources that have no file.
        word_size: The bits in a `uint`.
        constants: The values that are given from outside.
        finder: Where modules come from.
        pointees: The types of the sections that already have numbers.

    Raises:
        TowerError: With the errors of all faulty declarations.
    """

    def __init__(
        self,
        roots: Sequence[str | Source],
        word_size: int,
        constants: Mapping[str, Any],
        finder: Disk,
        pointees: Sequence[Type] = (),
    ) -> None:
        self.workshop = Workshop(word_size, check_function)
        self._given = constants
        self._constants: set[str] = set()
        self._finder = finder
        # Each module under the first name that it was reached by.
        self._names: dict[str, str] = {}
        self._texts: dict[str, str] = {}
        self._imports: dict[str, dict[str, str]] = defaultdict(dict)
        self.namespace = Namespace()
        self.functions: list[FunctionName] = []
        self.statics: dict[StaticName, tuple[Any, ...]] = {}
        self.summaries: dict[Signature, Summary] = {}
        self.empty_files: list[str] = []
        self._errors: list[Diagnostic] = []
        self._modules: dict[str, Namespace] = {}
        # The files whose imports are being followed, outermost first, by their real paths.
        self._open: dict[str, str] = {}
        self._order: dict[Source, int] = {}
        self._static_fields = 0
        for root in roots:
            self._root(root)
        self._check_unknown_constants()
        self._check_effects(pointees)
        if self._errors:
            raise TowerError(*sorted(self._errors, key=self._position)[:MAX_ERRORS])
        self.bundle = Bundle(
            {name: Module(text, self._imports[name]) for name, text in self._texts.items()},
            tuple([r.name if isinstance(r, Source) else self._name_of(r) for r in roots]),
            constants,
        )

    def _name_of(self, path: str) -> str:
        return self._names.setdefault(self._finder.identity(path), path)

    def _position(self, diagnostic: Diagnostic) -> tuple[int, int]:
        if not diagnostic.labels:
            return -1, 0
        span = diagnostic.labels[0].span
        return self._order.get(span.source, len(self._order)), span.start

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        try:
            yield
        except TowerError as failure:
            self._errors += failure.diagnostics

    def _root(self, root: str | Source) -> None:
        if isinstance(root, Source):
            self._module(root, parse_file(root), self.namespace)
            return
        earlier, self.namespace = self.namespace, self.namespace.copy()
        try:
            module = self._load(root, self.namespace, None)
        except TowerError as failure:
            self._errors += failure.diagnostics
            self.namespace.incomplete = True
            return
        if module is not self.namespace:
            # The file was imported or listed before, so it only has to join the others.
            for key, symbol in module.declared.items():
                with self._collecting():
                    check_new(key, symbol, earlier.declared.get(key))
            self.namespace.absorb(module)

    def _load(self, path: str, namespace: Namespace, importer: tree.Import | None) -> Namespace:
        at = [Label(importer.span, "imported here")] if importer else []
        real = self._finder.identity(path)
        self._names.setdefault(real, path)
        if real in self._modules:
            return self._modules[real]
        if real in self._open:
            cycle = [*list(self._open.values())[list(self._open).index(real) :], path]
            raise error(
                "import-cycle",
                f"`{path}` imports itself",
                *at,
                notes=(f"the cycle is {' -> '.join(cycle)}",),
                help="move what the files share into a module of its own",
            )
        if len(self._open) >= MAX_NESTING:
            title = f"imports are nested deeper than the limit of {MAX_NESTING} levels"
            raise error("nesting-too-deep", title, *at)
        source = self._finder.read(path, *at)
        if importer and (not importer.quoted or importer.span.source in self.workshop.library):
            self.workshop.library.add(source)
        parsed = parse_file(source)
        self._open[real] = path
        self._module(source, parsed, namespace)
        if not parsed.declarations and not parsed.errors:
            self.empty_files.append(path)
            title = f"`{path}` is empty: it has no declarations"
            empty = Diagnostic("empty-file", title, tuple(at), severity="warning")
            self.workshop.warnings[empty] = None
        del self._open[real]
        self._modules[real] = namespace
        return namespace

    def _module(self, source: Source, parsed: ParsedFile, namespace: Namespace) -> None:
        """Check a file into `namespace`."""
        self._texts[source.name] = source.text
        declarations, errors, namespace.lost = parsed
        self._errors += errors
        namespace.incomplete |= "import" in namespace.lost
        named = [item for item in declarations if not isinstance(item, tree.Import)]
        namespace.upcoming = {key_of(item): item for item in reversed(named)}
        for declaration in declarations:
            if len(self._errors) > MAX_ERRORS:
                namespace.incomplete = True
                break
            with self._collecting():
                if isinstance(declaration, tree.Import):
                    self._import(declaration, namespace)
                else:
                    self._declaration(declaration, namespace)
        namespace.upcoming = {}
        namespace.incomplete |= bool(errors)
        self._order[source] = len(self._order)

    def _import(self, declaration: tree.Import, namespace: Namespace) -> None:
        module = Namespace()
        try:
            path = self._finder.locate(declaration)
            module = self._load(path, module, declaration)
            importer = declaration.span.source.name
            self._imports[importer][written_form(declaration)] = self._name_of(path)
        except TowerError as failure:
            self._errors += failure.diagnostics
            module.incomplete = True
        namespace.include(module, declaration.alias.text if declaration.alias else None)

    def _declaration(self, declaration: tree.Named, namespace: Namespace) -> None:
        key, checker = key_of(declaration), ExpressionChecker(Environment(self.workshop, namespace))
        earlier = namespace.declared.get(key)
        symbol = Symbol(declaration.name)
        try:
            if isinstance(declaration, tree.Const):
                symbol = constant_of(checker, declaration, self._given_for(declaration))
            elif isinstance(declaration, tree.Static):
                symbol = checker.static(declaration)
            elif isinstance(declaration, tree.Function):
                symbol = declare(checker, declaration)
            else:
                check_with_defaults(checker, named := declare(checker, declaration))
                symbol = named
        finally:
            namespace.declared[key] = earlier or symbol
        check_new(key, symbol, earlier)
        if isinstance(symbol, FunctionName):
            self.functions.append(symbol)
            check_with_defaults(checker, symbol)
        elif isinstance(symbol, TypeName) and isinstance(symbol.declaration.type, tree.Record):
            self.workshop.records.append(symbol)
        elif isinstance(declaration, tree.Static) and isinstance(symbol, StaticName):
            fields = symbol.size * field_count(symbol.type.pointee)
            if self._static_fields + max(fields, symbol.size) > MAX_STATIC_FIELDS:
                title = (
                    f"`{symbol.name}` takes statics past the limit of {MAX_STATIC_FIELDS:,} fields"
                )
                raise error("static-too-large", title, Label(symbol.span))
            self._static_fields += max(fields, 0)
            self.statics[symbol] = first_contents(checker, symbol, declaration)

    def _given_for(self, const: tree.Const) -> list[Any]:
        """The value from outside, if any. A module keeps its default if a root has that name."""
        name, root = const.name.text, self.namespace
        self._constants.add(name)
        own = root.upcoming.get(("value", name)) or root.declared.get(("value", name))
        hidden = const.value is not None and own is not None and own is not const
        return [self._given[name]] if name in self._given and not hidden else []

    def _check_unknown_constants(self) -> None:
        for name in [] if self.namespace.incomplete else self._given:
            if name not in self._constants:
                listed = ", ".join([f"`{other}`" for other in sorted(self._constants)])
                help_ = suggest(name, self._constants) or f"declare it, with `const {name};`"
                notes = (f"its constants are {listed}",) if listed else ()
                title = f"the program has no constant `{name}`"
                self._errors.append(Diagnostic("unknown-constant", title, (), notes, help_))

    def _check_effects(self, pointees: Sequence[Type]) -> None:
        bodies = self.workshop.bodies
        self.sections = Sections(pointees, [*types_in(bodies), *[s.type for s in self.statics]])
        checker = EffectChecker(self.sections, self.summaries)
        for signature, function in bodies.items():
            with self._collecting():
                checker.function(signature, function.body)


def types_in(
    bodies: Mapping[Signature, typed.Function], extra: Sequence[typed.Statement] = ()
) -> list[Type]:
    """The types of all that some functions and statements name."""
    types: dict[Type, None] = {}
    statements = list(extra)
    for signature, function in bodies.items():
        types |= dict.fromkeys([part.type for part in typed.parts_of(function.result)])
        types |= dict.fromkeys([signature.result, *[p.type for p in signature.parameters]])
        statements += function.body
    for statement in typed.statements_in(statements):
        for part in typed.parts_of(*typed.expressions_of(statement)):
            types[part.type] = None
    return list(types)
