"""The types of generated programs. One is its name, an `Array`, or a Python tuple of types."""

from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True)
class Array:
    element: object
    length: int


@dataclass(frozen=True)
class Counter:
    """What a loop's variable has in place of a type."""

    start: int
    stop: int


NODE = ("uint", "ptr<node>")
RECORD = ("uint<3>", Array("bool", 2))
FIELD_NAMES = {NODE: ("item", "next"), RECORD: ("key", "marks")}
POINTEES = {"ptr<node>": NODE, "ptr<uint>": "uint", "ptr<bool>": "bool", "ptr<record>": RECORD}
DECLARATIONS = (
    "type node = (item: uint, next: ptr<node>);",
    "type record<K = uint<3>> = (key: K, marks: bool[2]);",
)


def type_text(type_):
    if isinstance(type_, Array):
        return f"{type_text(type_.element)}[{type_.length}]"
    if isinstance(type_, str):
        return type_
    return "record" if type_ == RECORD else f"({', '.join(map(type_text, type_))})"


def is_integer(type_):
    return isinstance(type_, str) and type_.startswith("uint")


def members(type_):
    """The type of each field or element."""
    if isinstance(type_, Array):
        return (type_.element,) * type_.length
    return type_ if isinstance(type_, tuple) else ()


@cache
def is_plain(type_):
    """Whether it has values, and no pointer among them."""
    own = type_ not in POINTEES and not isinstance(type_, Counter)
    return own and all(map(is_plain, members(type_)))


@cache
def width(type_, word_size):
    if is_integer(type_):
        return int(type_[5:-1] or word_size)
    return (type_ == "bool") + sum(width(part, word_size) for part in members(type_))


@cache
def routes(type_, wanted, word_size):
    """Each way from a type to a part of it, as steps of a kind, a parent and a number."""
    found = [()] * (type_ == wanted)
    if isinstance(type_, Array):
        step = "index", type_, type_.length
        found += [(step, *rest) for rest in routes(type_.element, wanted, word_size)]
    elif isinstance(type_, tuple):
        for at, field in enumerate(type_):
            found += [(("field", type_, at), *rest) for rest in routes(field, wanted, word_size)]
    elif is_integer(type_) and wanted == "bool":
        found.append((("index", type_, width(type_, word_size)),))
    elif is_integer(type_) and is_integer(wanted):
        bits = width(wanted, word_size)
        found += [(("slice", type_, bits),)] * (bits < width(type_, word_size))
    return found
