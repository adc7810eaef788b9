"""The front end as one step: from files or text to Core Tower."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from qiskit_tower.checking.bundles import TEXT_NAME, Bundle, Bundled, Disk
from qiskit_tower.checking.changes import EffectChecker
from qiskit_tower.checking.context import Binding
from qiskit_tower.checking.environment import Environment, Workshop
from qiskit_tower.checking.functions import check_fragment
from qiskit_tower.checking.given import plain_constants
from qiskit_tower.checking.modules import CheckedProgram, types_in
from qiskit_tower.checking.namespaces import (
    FunctionName,
    Namespace,
    StaticName,
    Trail,
)
from qiskit_tower.checking.reports import unknown_pointee
from qiskit_tower.checking.sections import Sections
from qiskit_tower.checking.type_graphs import Type, is_open
from qiskit_tower.core import intermediate as ir
from qiskit_tower.core.hints import unwritten_statics
from qiskit_tower.core.lowering.expressions import Symbols
from qiskit_tower.core.lowering.functions import Lowering
from qiskit_tower.core.lowering.known_types import KnownTypes
from qiskit_tower.core.lowering.names import instance_names, unique_names
from qiskit_tower.core.settings import abridged, checked_lookup_scratch, checked_word_size
from qiskit_tower.diagnostics import Diagnostic, Label, Source, TowerError, deep_stage, error
from qiskit_tower.pickling import Constant
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.parser import parse_expression, parse_statements
from qiskit_tower.syntax.sources import text_source, user_path

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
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


class _Checked(NamedTuple):
    """What the root file sees, and what each of its names became."""

    namespace: Namespace
    workshop: Workshop
    stems: dict[FunctionName, str]
    symbols: Symbols
    empty_files: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Compilation(Constant):
    """A checked program in Core Tower, with all its modules. It never changes."""

    program: ir.Program
    warnings: tuple[Diagnostic, ...]
    bundle: Bundle
    _checked: _Checked

    def capped(self, lookup_scratch: Any) -> "Compilation":
        """The same program, with a cap on the scratch qubits of each lookup, or with None no cap.

        Raises:
            TowerError: If that is no positive integer.
        """
        cap = checked_lookup_scratch(lookup_scratch)
        return replace(self, program=replace(self.program, lookup_scratch=cap))

    def entry(self, name: str) -> ir.Function:
        """The function that the root file knows as `name` or `alias.name`.

        Raises:
            TowerError: If there is none, or several.
        """
        if not isinstance(name, str):
            raise error("missing-entry", f"the entry must be a name, not {abridged(name)}")
        module, _, text = name.rpartition(".")
        try:
            symbol = self._checked.namespace.find(FunctionName, text, module or None)
        except TowerError as failure:
            cause = failure.diagnostics[0]
            if not cause.kind.startswith("unknown"):
                raise
            raise self._missing_entry(
                name, cause.help if "function" in cause.kind else None
            ) from None
        function = self.program.functions.get(self._checked.stems[symbol])
        if function is None:
            unset = next(g.name for g in symbol.declaration.generics if g.default is None)
            raise error(
                "generic-entry",
                f"`{name}` cannot be the entry: its parameter `{unset.text}` has no default",
                Label(unset.span),
                help="give it one, or call the function from another that has no such parameters",
            )
        return function

    def changes_of(self, function: ir.Function) -> frozenset[str | int]:
        """The parameters that a function may change, and a number for any such memory."""
        symbols = self._checked.symbols
        signature = next(s for s, name in symbols.names.items() if name == function.name)
        return symbols.summaries[signature].changes

    def _missing_entry(self, name: str, near: str | None) -> TowerError:
        names = self._checked.namespace.visible("function")
        title = f"there is no function `{name}` to use as the entry"
        empty = [f"`{path}` is empty" for path in self._checked.empty_files]
        if not names:
            cause = ", and ".join(empty) or "the program has no functions"
            help_ = "a program starts like `fun main() { ... }`"
            return error("no-functions", f"{title}: {cause}", help=help_)
        listed = ", ".join([f"`{other}`" for other in names[:_LISTED_FUNCTIONS]])
        note = f"the functions are {listed}{', ...' * (len(names) > _LISTED_FUNCTIONS)}"
        help_ = near or "choose one with `--entry NAME`, or `entry=` in Python"
        return error("missing-entry", title, notes=(*empty, note), help=help_)

    def check_condition(self, text: str, scope: Scope) -> None:
        """Check a `bool` expression by itself, so that an error quotes just that.

        Raises:
            TowerError: If it does not parse, is no `bool`, or changes something.
        """
        with deep_stage():
            condition = parse_expression(text_source("<circuit>", text))
            self._fragment([tree.If(condition.span, condition, [], None)], scope)

    def statements(self, text: str, scope: Scope) -> Fragment:
        """Check and lower statements that follow those which led to `scope`.

        Raises:
            TowerError: If they do not parse or check.
        """
        with deep_stage():
            return self._fragment(parse_statements(text_source("<circuit>", text)), scope)

    def _fragment(self, written: tree.Body, scope: Scope) -> Fragment:
        checked, program = self._checked, self.program
        known = KnownTypes(program.pointees, program.word_size)
        before = {name: known.type(type_) for name, type_ in scope.variables.items()}
        before |= {name: Type("ptr", [Type("hole")]) for name in scope.pending}
        workshop = checked.workshop.continued()
        body, after = check_fragment(Environment(workshop, checked.namespace), before, written)
        sections = Sections(known.pointees, [*before.values(), *types_in(workshop.bodies, body)])
        names = instance_names(workshop.bodies, checked.stems, checked.symbols.names)
        summaries = dict(checked.symbols.summaries)
        effects = EffectChecker(sections, summaries)
        for signature, function in workshop.bodies.items():
            effects.function(signature, function.body)
        effects.whole(body, Trail())
        symbols = checked.symbols._replace(names=names, summaries=summaries)
        lowering = Lowering(program.word_size, sections, symbols)
        functions = _lowered(lowering, workshop)
        lowering.defer_nulls = True
        typed = [name for name in scope.pending if not lowering.is_deferred(before[name])]
        bound = {**scope.variables, **{name: lowering.type(before[name]) for name in typed}}
        final = _scope_of(lowering, after)
        lowered = lowering.fragment(body, bound, final.variables)
        pointees = program.pointees + lowering.pointees()[len(program.pointees) :]
        compilation, allocated = self, program.allocated | lowering.allocated
        if functions or (pointees, allocated) != (program.pointees, program.allocated):
            functions = {**program.functions, **functions}
            grown = replace(program, pointees=pointees, allocated=allocated, functions=functions)
            checked = checked._replace(workshop=workshop, symbols=symbols)
            compilation = replace(self, program=grown, _checked=checked)
        return Fragment(compilation, bound, lowered, final, tuple(workshop.warnings))


def _scope_of(lowering: Lowering, after: list[tuple[str, Binding]]) -> Scope:
    variables, pending = {}, []
    for name, (final, span, _) in after:
        assert final is not None
        if lowering.is_deferred(final):
            pending.append(name)
        elif span and is_open(final):
            raise unknown_pointee(span)
        else:
            variables[name] = lowering.type(final)
    return Scope(variables, tuple(pending))


def _lowered(lowering: Lowering, workshop: Workshop) -> dict[str, ir.Function]:
    """The instances that a workshop has made. It lets go of their typed bodies."""
    bodies, workshop.bodies = workshop.bodies, {}
    functions = [lowering.function(signature, body) for signature, body in bodies.items()]
    return {function.name: function for function in functions}


def compile_files(paths: Paths, word_size: int, constants: Any = None) -> Compilation:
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
    return compile_roots([user_path(path) for path in listed], word_size, constants, Disk())


def compile_source(text: str, word_size: int, constants: Any = None) -> Compilation:
    """Compile a program from text. Its imports are relative to the working directory.

    Raises:
        TowerError: With every error found in it.
    """
    return compile_roots([text_source(TEXT_NAME, text)], word_size, constants, Disk())


def compile_bundle(bundle: Bundle, word_size: int, pointees: Sequence[ir.Pointee]) -> Compilation:
    """Compile a program again, from what was kept of it. Its sections start as `pointees`.

    Raises:
        TowerError: With every error found in it.
    """
    finder = Bundled(bundle)
    return compile_roots(finder.roots(), word_size, bundle.constants, finder, pointees)


def compile_roots(
    roots: Sequence[str | Source],
    word_size: int,
    constants: Any,
    finder: Disk,
    pointees: Sequence[ir.Pointee] = (),
) -> Compilation:
    """Compile the files or texts of one program, with the modules that `finder` gives."""
    word_size = checked_word_size(word_size)
    with deep_stage():
        known = KnownTypes(pointees, word_size).pointees
        checked = CheckedProgram(roots, word_size, plain_constants(constants), finder, known)
        workshop, stems = checked.workshop, unique_names(checked.functions, checked.namespace)
        addresses: dict[StaticName, int] = {}
        cells: Counter[int] = Counter()
        for symbol in checked.statics:
            section = checked.sections.of(symbol.type)
            addresses[symbol] = cells[section] + 1
            cells[section] += symbol.size
        symbols = Symbols(instance_names(workshop.bodies, stems, {}), checked.summaries, addresses)
        lowering = Lowering(word_size, checked.sections, symbols)
        statics, declared = [], {}
        for symbol, name in unique_names(list(checked.statics), checked.namespace).items():
            whole = Type("array", [symbol.type.pointee], size=symbol.size)
            values = lowering.value(checked.statics[symbol], whole)
            assert isinstance(values, tuple)
            declared[name] = symbol.span
            statics.append(ir.Static(name, checked.sections.of(symbol.type), values))
        functions = _lowered(lowering, workshop)
        pointees = (*pointees, *lowering.pointees()[len(pointees) :])
        program = ir.Program(word_size, pointees, tuple(statics), lowering.allocated, functions)
        workshop.warnings |= dict.fromkeys(unwritten_statics(program, declared))
    kept = _Checked(checked.namespace, workshop, stems, symbols, tuple(checked.empty_files))
    return Compilation(program, tuple(workshop.warnings), checked.bundle, kept)
