"""Checks a whole program: its files in order, and each imported module once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qiskit_tower.checking.bundles import Bundle, Disk, Module, written_form
from qiskit_tower.checking.changes import EffectChecker, Summary
from qiskit_tower.checking.declarations import check_contents, check_new, key_of, symbol_of
from qiskit_tower.checking.facts import Facts
from qiskit_tower.checking.namespaces import Namespace, Signature, StaticName, Symbol
from qiskit_tower.checking.pitfalls import find_pitfalls
from qiskit_tower.checking.sections import Sections
from qiskit_tower.checking.statements import check_function
from qiskit_tower.checking.type_graphs import Type
from qiskit_tower.diagnostics import Diagnostic, Label, Source, TowerError, error
from qiskit_tower.limits import MAX_ERRORS, MAX_NESTING, MAX_STATIC_FIELDS
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.parser import ParsedFile, parse_file


class CheckedProgram:
    """A program that has passed every static check. Build it under `deep_recursion`.

    Args:
        roots: The paths of its files, or sources that have no file.
        word_size: The bits in a `uint`.
        finder: Where modules come from.
        pointees: The types of the sections that already have numbers.

    Raises:
        TowerError: With the errors of all faulty declarations.
    """

    def __init__(
        self,
        roots: Sequence[str | Source],
        word_size: int,
        finder: Disk,
        pointees: Sequence[Type] = (),
    ) -> None:
        self.facts = Facts(word_size)
        self._finder = finder
        # Each module under the first name that it was reached by.
        self._names: dict[str, str] = {}
        self._texts: dict[str, str] = {}
        self._imports: dict[str, dict[str, str]] = defaultdict(dict)
        self.namespace = Namespace()
        self.functions: dict[Signature, tree.Function] = {}
        self.statics: dict[StaticName, tree.Static] = {}
        self.summaries: dict[Signature, Summary] = {}
        self.warnings: list[Diagnostic] = []
        self.empty_files: list[str] = []
        self._errors: list[Diagnostic] = []
        self._modules: dict[str, Namespace] = {}
        # The files whose imports are being followed, outermost first, by their real paths.
        self._open: dict[str, str] = {}
        self._order: dict[Source, int] = {}
        self._library: set[Source] = set()
        self._static_fields = 0
        for root in roots:
            self._root(root)
        self._check_effects(pointees)
        if self._errors:
            raise TowerError(*sorted(self._errors, key=self._position)[:MAX_ERRORS])
        self.bundle = Bundle(
            {name: Module(text, self._imports[name]) for name, text in self._texts.items()},
            tuple([r.name if isinstance(r, Source) else self._name_of(r) for r in roots]),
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
        if importer and (not importer.quoted or importer.span.source in self._library):
            self._library.add(source)
        parsed = parse_file(source)
        self._open[real] = path
        self._module(source, parsed, namespace)
        if not parsed.declarations and not parsed.errors:
            self.empty_files.append(path)
            title = f"`{path}` is empty: it has no declarations"
            self.warnings.append(Diagnostic("empty-file", title, tuple(at), severity="warning"))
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
        key = key_of(declaration)
        earlier = namespace.declared.get(key)
        symbol = Symbol(declaration.name)
        try:
            symbol = symbol_of(namespace, declaration)
        finally:
            namespace.declared[key] = earlier or symbol
        if earlier and earlier.span == symbol.span:
            symbol = earlier
        check_new(key, symbol, earlier)
        if isinstance(declaration, tree.Function) and isinstance(symbol, Signature):
            check_function(self.facts, namespace, symbol, declaration)
            self.functions[symbol] = declaration
            if symbol.span.source not in self._library:
                self.warnings += find_pitfalls(self.facts, symbol, declaration.body)
        elif isinstance(declaration, tree.Static) and isinstance(symbol, StaticName):
            fields = declaration.size * symbol.type.pointee.fields
            if self._static_fields + fields > MAX_STATIC_FIELDS:
                title = (
                    f"`{symbol.name}` takes statics past the limit of {MAX_STATIC_FIELDS:,} fields"
                )
                raise error("static-too-large", title, Label(symbol.span))
            self._static_fields += fields
            check_contents(self.facts, namespace, symbol, declaration)
            self.statics[symbol] = declaration

    def _check_effects(self, pointees: Sequence[Type]) -> None:
        types = [*self.facts.types.values(), *[static.type for static in self.statics]]
        for signature in self.functions:
            types += [signature.result, *[parameter.type for parameter in signature.parameters]]
        self.sections = Sections(pointees, types)
        checker = EffectChecker(self.facts, self.sections, self.summaries)
        for signature, function in self.functions.items():
            with self._collecting():
                checker.function(signature, function.body)
