"""The front end as one step: from files or text to Core Tower."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

from qiskit_tower.checking.bundles import TEXT_NAME, Bundle, Bundled, Disk
from qiskit_tower.checking.changes import EffectChecker, Summary
from qiskit_tower.checking.facts import Facts
from qiskit_tower.checking.modules import CheckedProgram
from qiskit_tower.checking.namespaces import Namespace, Signature, StaticName, Symbol
from qiskit_tower.checking.sections import Sections
from qiskit_tower.checking.statements import check_fragment, unknown_pointee
from qiskit_tower.checking.type_graphs import SCALARS, Type, is_open
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.lowering import Lowering
from qiskit_tower.core.settings import abridged, checked_word_size
from qiskit_tower.diagnostics import Diagnostic, Source, TowerError, deep_stage, error
from qiskit_tower.pickling import Constant
from qiskit_tower.syntax.parser import parse_statements
from qiskit_tower.syntax.sources import text_source, user_path

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_Symbol = TypeVar("_Symbol", bound=Symbol)
_LISTED_FUNCTIONS = 8


@dataclass(frozen=True)
class Scope:
    """The variables bound between fragments, oldest first.

    `pending` names the pointers that hold `null` and have no type yet. They get their qubits
    when a fragment fixes the type.
    """

    variables: Mapping[str, ir.Type] = field(default_factory=dict)
    pending: tuple[str, ...] = ()


class Fragment(NamedTuple):
    """Statements outside any function, and the program and variables after them.

    `before` holds the variables that they start with, and the pending ones whose type they fix.
    """

    compilation: "Compilation"
    before: Mapping[str, ir.Type]
    body: ir.Body
    scope: Scope
    warnings: tuple[Diagnostic, ...] = ()


class _Symbols(NamedTuple):
    """What the root file sees, and what each of its names became."""

    namespace: Namespace
    names: dict[Signature, str]
    addresses: dict[StaticName, int]
    summaries: dict[Signature, Summary]
    empty_files: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Compilation(Constant):
    """A checked program in Core Tower, with all its modules. It never changes."""

    program: ir.Program
    warnings: tuple[Diagnostic, ...]
    bundle: Bundle
    _symbols: _Symbols

    def entry(self, name: str) -> ir.Function:
        """The function that the root file knows as `name` or `alias.name`.

        Raises:
            TowerError: If there is none, or several.
        """
        if not isinstance(name, str):
            raise error("missing-entry", f"the entry must be a name, not {abridged(name)}")
        module, _, text = name.rpartition(".")
        try:
            signature = self._symbols.namespace.find(Signature, text, module or None)
        except TowerError as failure:
            cause = failure.diagnostics[0]
            if not cause.kind.startswith("unknown"):
                raise
            raise self._missing_entry(
                name, cause.help if "function" in cause.kind else None
            ) from None
        return self.program.functions[self._symbols.names[signature]]

    def _missing_entry(self, name: str, near: str | None) -> TowerError:
        names = self._symbols.namespace.visible("function")
        title = f"there is no function `{name}` to use as the entry"
        empty = [f"`{path}` is empty" for path in self._symbols.empty_files]
        if not names:
            cause = ", and ".join(empty) or "the program has no functions"
            help_ = "a program starts like `fun main() { ... }`"
            return error("no-functions", f"{title}: {cause}", help=help_)
        listed = ", ".join([f"`{other}`" for other in names[:_LISTED_FUNCTIONS]])
        note = f"the functions are {listed}{', ...' * (len(names) > _LISTED_FUNCTIONS)}"
        help_ = near or "choose one with `--entry NAME`, or `entry=` in Python"
        return error("missing-entry", title, notes=(*empty, note), help=help_)

    def statements(self, text: str, scope: Scope) -> Fragment:
        """Check and lower statements that follow those which led to `scope`.

        Raises:
            TowerError: If they do not parse or check.
        """
        symbols, program = self._symbols, self.program
        with deep_stage():
            body = parse_statements(text_source("<circuit>", text))
            known = _KnownTypes(program.pointees)
            before = {name: known.type(type_) for name, type_ in scope.variables.items()}
            before |= {name: Type("ptr", [Type("hole")]) for name in scope.pending}
            facts = Facts(program.word_size)
            after = check_fragment(facts, symbols.namespace, before, body)
            sections = Sections(known.pointees, [*before.values(), *facts.types.values()])
            EffectChecker(facts, sections, symbols.summaries).body(body)
            lowering = Lowering(facts, sections, symbols.names, symbols.addresses, True)
            typed = [name for name in scope.pending if not lowering.is_deferred(before[name])]
            bound = {**scope.variables, **{name: lowering.type(before[name]) for name in typed}}
            lowered = lowering.body(body)
            variables, pending = {}, []
            for name, (final, span, _) in after:
                assert final is not None
                if lowering.is_deferred(final):
                    pending.append(name)
                elif span and is_open(final):
                    raise unknown_pointee(span)
                else:
                    variables[name] = lowering.type(final)
            pointees = program.pointees + lowering.pointees()[len(program.pointees) :]
        compilation = self
        if pointees != program.pointees or not lowering.allocated <= program.allocated:
            grown = replace(
                program, pointees=pointees, allocated=program.allocated | lowering.allocated
            )
            compilation = replace(self, program=grown)
        return Fragment(compilation, bound, lowered, Scope(variables, tuple(pending)))


class _KnownTypes:
    """The Core types of a program, as the checker's graphs again."""

    def __init__(self, pointees: Sequence[ir.Pointee]) -> None:
        self.pointees = [Type("unit") for _ in pointees]
        for node, pointee in zip(self.pointees, pointees, strict=True):
            node.become(self.type(pointee.type))
            node.name = pointee.name

    def type(self, type_: ir.Type) -> Type:
        if isinstance(type_, ir.TupleType):
            return Type("tuple", [self.type(part) for part in type_.fields])
        if isinstance(type_, ir.Scalar):
            return SCALARS[type_.value]
        assert isinstance(type_, ir.PointerType)
        pointer = Type("ptr")
        pointer.parts = (self.pointees[type_.section],)
        return pointer


def compile_files(paths: Paths, word_size: int) -> Compilation:
    """Compile one file, or several that form one program in order.

    Raises:
        TowerError: With every error found in them.
    """
    listed: list[Any] = [paths]
    if isinstance(paths, Iterable) and not isinstance(paths, (str, bytes)):
        listed = list(paths)
    if not listed:
        raise error("missing-file", "no file was given")
    for path in listed:
        if not isinstance(path, (str, bytes, os.PathLike)):
            raise error("missing-file", f"{abridged(path)} is not a path")
    return _compile([user_path(path) for path in listed], word_size, Disk())


def compile_source(text: str, word_size: int) -> Compilation:
    """Compile a program from text. Its imports are relative to the working directory.

    Raises:
        TowerError: With every error found in it.
    """
    return _compile([text_source(TEXT_NAME, text)], word_size, Disk())


def compile_bundle(bundle: Bundle, word_size: int, pointees: Sequence[ir.Pointee]) -> Compilation:
    """Compile a program again, from what was kept of it. Its sections start as `pointees`.

    Raises:
        TowerError: With every error found in it.
    """
    finder = Bundled(bundle)
    roots = [finder.read(name) if name == TEXT_NAME else name for name in bundle.roots]
    return _compile(roots, word_size, finder, pointees)


def _compile(
    roots: Sequence[str | Source], word_size: int, finder: Disk, pointees: Sequence[ir.Pointee] = ()
) -> Compilation:
    word_size = checked_word_size(word_size)
    with deep_stage():
        checked = CheckedProgram(roots, word_size, finder, _KnownTypes(pointees).pointees)
        names = _unique_names(list(checked.functions), checked.namespace)
        addresses: dict[StaticName, int] = {}
        cells: Counter[int] = Counter()
        for symbol, static in checked.statics.items():
            section = checked.sections.of(symbol.type)
            addresses[symbol] = cells[section] + 1
            cells[section] += static.size
        lowering = Lowering(checked.facts, checked.sections, names, addresses)
        statics = [
            lowering.static(name, symbol, checked.statics[symbol])
            for symbol, name in _unique_names(list(checked.statics), checked.namespace).items()
        ]
        functions = {
            names[signature]: lowering.function(signature, function)
            for signature, function in checked.functions.items()
        }
        allocated = frozenset(lowering.allocated)
        program = ir.Program(word_size, lowering.pointees(), tuple(statics), allocated, functions)
    empty_files = tuple(checked.empty_files)
    symbols = _Symbols(checked.namespace, names, addresses, checked.summaries, empty_files)
    return Compilation(program, tuple(checked.warnings), checked.bundle, symbols)


def _unique_names(symbols: list[_Symbol], root: Namespace) -> dict[_Symbol, str]:
    """The plain name for the only one, or the root file's own; `module.name` for the others."""
    sharing = Counter([symbol.name for symbol in symbols])
    own = set(root.declared.values())
    taken: Counter[str] = Counter()
    names = {}
    for symbol in symbols:
        name = symbol.name
        if sharing[name] > 1 and symbol not in own:
            module = os.path.splitext(os.path.basename(symbol.span.source.name))[0]
            name = f"{module}.{name}"
        taken[name] += 1
        names[symbol] = name if taken[name] == 1 else f"{name}.{taken[name]}"
    return names
