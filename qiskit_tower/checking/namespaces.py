"""What declarations stand for, and which of them a file sees."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

from qiskit_tower.checking.type_graphs import Type
from qiskit_tower.diagnostics import Label, Span, TowerError, error, suggest
from qiskit_tower.syntax import tree

Kind = Literal["type", "function", "value"]
Key = tuple[Kind, str]
# What a parameter in angle brackets stands for.
Argument: TypeAlias = Type | int


class Symbol:
    """A declaration. A plain `Symbol` is one whose own error has been reported."""

    def __init__(self, name: tree.Name) -> None:
        self.name = name.text
        self.span = name.span


class TypeName(Symbol):
    """A declared type. One with parameters is read in its `namespace` for each use."""

    def __init__(self, declaration: tree.TypeDeclaration, namespace: "Namespace") -> None:
        super().__init__(declaration.name)
        self.declaration = declaration
        self.namespace = namespace
        self.instances: list[tuple[tuple[Argument, ...], Type]] = []


class ValueName(Symbol):
    """A name that stands for a value in every function, unless a variable hides it."""


class StaticName(ValueName):
    """A static array. `type` is that of a pointer to its cells."""

    def __init__(self, name: tree.Name, type_: Type, size: int) -> None:
        super().__init__(name)
        self.type = type_
        self.size = size


class ConstantName(ValueName):
    """A constant. Without a `type` it is an integer of any size."""

    def __init__(self, name: tree.Name, type_: Type | None, value: Any) -> None:
        super().__init__(name)
        self.type = type_
        self.value = value


class FunctionName(Symbol):
    """A declared function. One with parameters is checked in its `namespace` for each instance."""

    def __init__(self, declaration: tree.Function, namespace: "Namespace") -> None:
        super().__init__(declaration.name)
        self.declaration = declaration
        self.namespace = namespace


class Parameter(NamedTuple):
    """A parameter of a function."""

    name: str
    type: Type
    span: Span


class Trail(NamedTuple):
    """The uses that led to an instance, innermost first, and where the outermost stands."""

    notes: tuple[str, ...] = ()
    start: Span | None = None
    depth: int = 0


@dataclass(eq=False, repr=False)
class Signature:
    """An instance of a function, as its callers see it. `bound` is the name of its bound.

    `suffix` spells out its `arguments`, and is empty if they are the defaults.
    """

    symbol: FunctionName
    arguments: tuple[Argument, ...]
    suffix: str
    bound: str | None
    default_bound: int | None
    parameters: list[Parameter]
    result: Type
    trail: Trail

    @property
    def name(self) -> str:
        """The name as declared."""
        return self.symbol.name

    @property
    def span(self) -> Span:
        """Where that name stands."""
        return self.symbol.span


_Wanted = TypeVar("_Wanted", bound=Symbol)
_KINDS: dict[type, Kind] = {TypeName: "type", FunctionName: "function", ValueName: "value"}
_BUILT_IN_TYPES = ["unit", "bool", "uint"]


def already_reported() -> TowerError:
    """Ends the check of a declaration that depends on a faulty one, without a second message."""
    return TowerError()


class Namespace:
    """The names in sight at some point of a file."""

    def __init__(self) -> None:
        self.declared: dict[Key, Symbol] = {}
        self.imported: dict[Key, tuple[Symbol, ...]] = {}
        self.private: dict[Key, Symbol] = {}
        self.modules: dict[str, tuple[Namespace, ...]] = {}
        # The declarations further down the file.
        self.upcoming: dict[Key, tree.Named] = {}
        # An unknown name is no fault of its own if its declaration did not parse, or if a file
        # that may have held it is faulty.
        self.lost: set[str] = set()
        self.incomplete = False

    def copy(self) -> "Namespace":
        """A namespace that starts with the same names."""
        other = Namespace()
        other.absorb(self)
        return other

    def frozen(self) -> "Namespace":
        """The names in sight now, which later declarations leave as they are."""
        other = self.copy()
        other.upcoming, other.lost = self.upcoming, self.lost
        return other

    def absorb(self, other: "Namespace") -> None:
        """See all that another file sees, as a later file of one program does."""
        self.declared |= other.declared
        self.private |= other.private
        for key, symbols in other.imported.items():
            self._offer(key, symbols)
        for alias, modules in other.modules.items():
            for module in modules:
                self.include(module, alias)
        self.incomplete |= other.incomplete

    def include(self, module: "Namespace", alias: str | None) -> None:
        """Import a module, openly or under an alias."""
        if alias is not None:
            self.modules[alias] = tuple(dict.fromkeys((*self.modules.get(alias, ()), module)))
            return
        for key in module.imported | module.declared:
            if key[1].startswith("_"):
                self.private[key] = module.declared[key]
            else:
                self._offer(key, module.meanings(key))
        self.incomplete |= module.incomplete

    def _offer(self, key: Key, symbols: tuple[Symbol, ...]) -> None:
        self.imported[key] = tuple(dict.fromkeys(self.imported.get(key, ()) + symbols))

    def meanings(self, key: Key) -> tuple[Symbol, ...]:
        """All that a plain name may stand for. A declaration of this file hides imported ones."""
        return (self.declared[key],) if key in self.declared else self.imported.get(key, ())

    def visible(self, kind: Kind) -> list[str]:
        """Every name of one kind, as it would be written here."""
        names = [name for of, name in self.declared | self.imported if of == kind]
        for alias, modules in self.modules.items():
            keys = [key for module in modules for key in module.declared | module.imported]
            names += [f"{alias}.{name}" for of, name in keys if of == kind and name[0] != "_"]
        return names

    def resolve(self, wanted: type[_Wanted], name: tree.Name) -> _Wanted:
        """What a name in a source stands for."""
        return self.find(wanted, name.text, name.module, Label(name.span))

    def find(self, wanted: type[_Wanted], text: str, module: str | None, *at: Label) -> _Wanted:
        """What `text`, or `module.text`, stands for.

        Raises:
            TowerError: If it is unknown, private or ambiguous.
        """
        key = (_KINDS[wanted], text)
        homes = (self,) if module is None else self._aliased(module, *at)
        symbols = list(dict.fromkeys([symbol for home in homes for symbol in home.meanings(key)]))
        if module is not None and symbols and text.startswith("_"):
            raise _private(symbols[0], *at)
        if len(symbols) > 1:
            places = [Label(symbol.span, "it could mean this") for symbol in symbols]
            help_ = f"import one of the modules with `as m`, and write `m.{text}`"
            title = f"the {key[0]} `{text}` is ambiguous: {len(symbols)} imported modules have one"
            raise error("ambiguous-name", title, *at, *places, help=help_)
        if not symbols and text not in self.lost and not any(home.incomplete for home in homes):
            raise self._unknown(key, module, *at)
        if symbols and isinstance(symbols[0], wanted):
            return symbols[0]
        raise already_reported()

    def _aliased(self, alias: str, *at: Label) -> tuple["Namespace", ...]:
        if alias in self.modules:
            return self.modules[alias]
        if self.incomplete:
            raise already_reported()
        help_ = suggest(alias, self.modules) or f"name a module with `import ... as {alias};`"
        raise error("unknown-module", f"no module is imported as `{alias}`", *at, help=help_)

    def _unknown(self, key: Key, module: str | None, *at: Label) -> TowerError:
        kind, text = key
        if module is None and key in self.upcoming:
            later = Label(self.upcoming[key].name.span, "declared here")
            title = f"the {kind} `{text}` is used before its declaration"
            help_ = f"move `{text}` up; declarations come before their use"
            return error("used-before-declaration", title, *at, later, help=help_)
        if module is None and key in self.private:
            return _private(self.private[key], *at)
        written = text if module is None else f"{module}.{text}"
        names = self.visible(kind) + (_BUILT_IN_TYPES if kind == "type" else [])
        qualified = [name for name in names if name.endswith(f".{text}")]
        near = f"did you mean `{qualified[0]}`?" if qualified else suggest(written, names)
        code, noun = ("static", "static or constant") if kind == "value" else (kind, kind)
        return error(f"unknown-{code}", f"there is no {noun} `{written}`", *at, help=near)

    def knows(self, key: Key) -> bool:
        """Whether a plain name has a declaration, usable or not."""
        declared = key in self.private or key in self.upcoming or key[1] in self.lost
        return declared or bool(self.meanings(key))

    def module_has(self, alias: str, key: Key) -> bool:
        """Whether a name may come from the modules that are imported as `alias`."""
        return any(home.meanings(key) or home.incomplete for home in self.modules.get(alias, ()))


def _private(symbol: Symbol, *at: Label) -> TowerError:
    title = f"`{symbol.name}` is private to `{symbol.span.source.name}`"
    help_ = "a name that starts with `_` is not imported"
    return error("private-name", title, *at, Label(symbol.span, "declared here"), help=help_)
