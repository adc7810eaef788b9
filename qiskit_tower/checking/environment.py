"""What the checks of one program share, and where one check stands in it."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace

from qiskit_tower.checking import typed
from qiskit_tower.checking.namespaces import (
    Argument,
    FunctionName,
    Namespace,
    Signature,
    StaticName,
    Trail,
    TypeName,
)
from qiskit_tower.checking.type_graphs import Type, describe, integer
from qiskit_tower.diagnostics import Diagnostic, Label, Source, Span, error, figure, rounds_note
from qiskit_tower.limits import MAX_INSTANCE_DEPTH, MAX_INSTANCES, MAX_UNROLLED
from qiskit_tower.syntax import tree

_LONGEST_SUFFIX = 80
_ENDLESS = "a use of itself with other parameters must stand under an `if` on them that ends it"


class Workshop:
    """The instances of a program's functions, and the work that has gone into them.

    Args:
        word_size: The bits of a `uint`.
        check_body: What checks the body of a new instance.
    """

    def __init__(
        self, word_size: int, check_body: Callable[["Environment", Signature], None]
    ) -> None:
        self.word_size = word_size
        self.check_body = check_body
        self.word = integer(word_size, word_size)
        # What an integer shows as its type until its context gives it one.
        self.loose = integer(word_size, word_size)
        # By function and constant arguments.
        self.instances: dict[tuple[FunctionName, tuple[int, ...]], tuple[Signature, ...]] = {}
        self.unfinished: set[Signature] = set()
        # Callees first.
        self.bodies: dict[Signature, typed.Function] = {}
        self.warnings: dict[Diagnostic, None] = {}
        self.statics: dict[tree.Static, StaticName] = {}
        self.reading: set[tree.Static] = set()
        self.records: list[TypeName] = []
        self.library: set[Source] = set()
        self.unrolled = self.made = 0

    def continued(self) -> "Workshop":
        """A workshop for further statements. It has all instances, but no bodies yet."""
        other = copy(self)
        other.instances, other.unfinished = dict(self.instances), set()
        other.bodies, other.warnings = {}, {}
        other.unrolled = other.made = 0
        return other

    def integer(self, bits: int) -> Type:
        """The unsigned integers of a width."""
        return self.word if bits == self.word_size else integer(bits, self.word_size)

    def foresee(self, steps: int, span: Span) -> None:
        """Refuse work that would pass the limit on unrolling."""
        if self.unrolled + steps > MAX_UNROLLED:
            count = f"at least {figure(self.unrolled + steps)}" if steps > 1 else "too many"
            raise error(
                "unrolled-too-large",
                f"loops and instances unroll to {count} operations; the limit is {MAX_UNROLLED:,}",
                Label(span),
                help="move the body into a function, which is compiled once, or repeat a whole "
                "circuit with `for_loop`",
            )


@dataclass(frozen=True)
class Environment:
    """The names in sight, and the values of the parameters in angle brackets."""

    workshop: Workshop
    namespace: Namespace
    parameters: Mapping[str, Argument] = field(default_factory=dict)
    trail: Trail = field(default_factory=Trail)

    def instance(
        self,
        symbol: FunctionName | TypeName,
        arguments: tuple[Argument, ...],
        span: Span,
        rounds: typed.Rounds = (),
    ) -> "Environment":
        """The environment inside a declaration, for a use at `span`.

        Raises:
            TowerError: If there are too many instances, or they nest too deeply.
        """
        names = [generic.name.text for generic in symbol.declaration.generics]
        parameters = dict(zip(names, arguments, strict=True))
        if not names:
            return Environment(self.workshop, symbol.namespace)
        title = f"`{symbol.name}{spelt(arguments)}`"
        if span == symbol.span:
            trail = Trail((f"in {title}, which has the default parameters",), None, 1)
            return Environment(self.workshop, symbol.namespace, parameters, trail)
        self.workshop.made += 1
        if self.trail.depth >= MAX_INSTANCE_DEPTH:
            title = (
                f"instances of `{symbol.name}` nest deeper than the limit of {MAX_INSTANCE_DEPTH}"
            )
            raise error("endless-instances", title, Label(span), help=_ENDLESS)
        if self.workshop.made > MAX_INSTANCES:
            title = f"{title} is one more than the limit of {MAX_INSTANCES:,} instances"
            raise error("endless-instances", title, Label(span), help=_ENDLESS)
        note = ", ".join([f"in {title}, used at {span.location}", *rounds_note(rounds)])
        trail = Trail((note, *self.trail.notes), self.trail.start or span, self.trail.depth + 1)
        return replace(self, namespace=symbol.namespace, parameters=parameters, trail=trail)


def spelt(arguments: tuple[Argument, ...]) -> str:
    """Arguments in their angle brackets, cut short if they are long."""
    texts = [figure(a).replace(",", "") if isinstance(a, int) else describe(a) for a in arguments]
    text = ", ".join(texts)
    return f"<{text[:_LONGEST_SUFFIX]}{'...' * (len(text) > _LONGEST_SUFFIX)}>"
