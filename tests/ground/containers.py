"""Ground's containers in both their forms, with Python models of what each call does."""

from collections import Counter
from itertools import product
from typing import NamedTuple

CAPACITY = 5
# Each type with all its values in rising order.
KEYS = {
    "uint": list(range(8)),
    "bool": [False, True],
    "unit": [()],
    "uint<2>": list(range(4)),
    "uint<5>": list(range(32)),
    "(uint<2>, bool)": list(product(range(4), (False, True))),
    "bool[3]": list(product((False, True), repeat=3)),
}
VALUES = {name: KEYS[name] for name in ("uint", "bool", "uint<5>", "(uint<2>, bool)")}
WORD_SIZE = 3


def literal(value, type_name=""):
    if isinstance(value, tuple):
        parts = ", ".join(map(literal, value))
        return f"[{parts}]" if type_name.endswith("]") else f"({parts})"
    return str(value).lower()


class Form(NamedTuple):
    """A container's module and type. Only these differ between a tree and an array."""

    kind: str
    in_registers: bool
    key: str
    value: str = "uint"

    @property
    def header(self):
        name = f"sorted_{self.kind}" if self.in_registers else self.kind
        parameters = [self.key, *[self.value] * (self.kind == "map")]
        parameters += [str(CAPACITY)] * self.in_registers
        return f"import ground.{name}; type box = {name}<{', '.join(parameters)}>;"

    def model(self):
        return {"set": SetModel, "map": MapModel, "multiset": MultisetModel}[self.kind](self)


class Model:
    """Each method does what the call of its name does, or raises `Unfit` if that is not allowed."""

    def __init__(self, form):
        self.keys, self.values = KEYS[form.key], VALUES[form.value]

    def need(self, allowed):
        if not allowed:
            raise Unfit

    def size(self):
        return len(self.listed())

    def contains(self, key):
        return key in self.listed()

    def select(self, j):
        self.need(j < self.size())
        return self.listed()[j]

    def has_room(self, key):
        self.need(self.size() < CAPACITY or key in self.listed())


class Unfit(Exception):
    pass


class SetModel(Model):
    calls = (
        *[("insert", "key")] * 3,
        *[(name, "key") for name in ("insert_new", "remove", "contains", "rank")],
        *[("select", "j"), ("select_absent", "j"), ("size",)],
    )

    def __init__(self, form):
        super().__init__(form)
        self.held = set()

    def listed(self):
        return sorted(self.held)

    def content(self):
        return frozenset(self.held)

    def insert(self, key):
        self.has_room(key)
        return key not in self.held and not self.held.add(key)

    def insert_new(self, key):
        self.need(key not in self.held)
        self.insert(key)
        return self.rank(key)

    def remove(self, key):
        return key in self.held and not self.held.remove(key)

    def rank(self, key):
        return sum(other < key for other in self.held)

    def select_absent(self, j):
        absent = [key for key in self.keys if key not in self.held]
        self.need(j < len(absent))
        return absent[j]


class MapModel(Model):
    calls = (
        *[("insert", "key", "value"), ("exchange", "key", "place")] * 2,
        *[("remove", "key"), ("lookup", "key"), ("contains", "key"), ("size",)],
    )

    def __init__(self, form):
        super().__init__(form)
        self.held = {}

    def listed(self):
        return sorted(self.held)

    def content(self):
        return frozenset(self.held.items())

    def lookup(self, key):
        return key in self.held, self.held.get(key, self.values[0])

    def insert(self, key, value):
        self.has_room(key)
        old, self.held[key] = self.lookup(key), value
        return old

    def remove(self, key):
        return key in self.held, self.held.pop(key, self.values[0])

    def exchange(self, key, value):
        self.need(self.lookup(key) != (True, self.values[0]))
        return (self.remove(key) if value == self.values[0] else self.insert(key, value))[1]


class MultisetModel(Model):
    calls = (
        *[("add", "key")] * 4,
        *[("take", "key"), ("count", "key"), ("select", "j"), ("min",), ("pop_min",), ("size",)],
    )

    def __init__(self, form):
        super().__init__(form)
        self.held = Counter()

    def listed(self):
        return sorted(self.held.elements())

    def content(self):
        return tuple(self.listed())

    def add(self, key):
        self.need(self.size() < CAPACITY)
        self.held[key] += 1
        return ()

    def take(self, key):
        self.need(self.held[key])
        self.held[key] -= 1
        return ()

    def count(self, key):
        return self.held[key]

    def min(self):
        return self.select(0)

    def pop_min(self):
        self.take(key := self.min())
        return key
