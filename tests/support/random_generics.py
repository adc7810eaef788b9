"""Generic functions that generated programs call at several types."""

from tests.support.random_code import Signature
from tests.support.random_types import Array, is_integer, type_text

LIBRARY = {
    "exchange": "fun exchange<T>(one: T, other: T) { one <-> other; }",
    "bump": "fun bump<const W>(y: uint<W>, x: uint<W>) { x += y; x[W - 1] ^= y[0]; }",
    "rotate": "fun rotate<T, const L>(a: T[L]) { for i in reversed(1..L) a[i - 1] <-> a[i]; }",
    "choose": """fun choose<T>(c: bool, one: T, other: T) -> T {
  if c { let out <- one; } else { let out <- other; }
  return out;
}""",
    "last": "fun last<T, const L>(a: T[L]) -> T { return a[L - 1]; }",
    "parity": """fun parity<const W>(x: uint<W>) -> bool {
  if W == 1 { let out <- x[0]; } else { let out <- x[0] ^ parity(x[1..W]); }
  return out;
}""",
    "ones": """fun ones<T>[n = width_of::<T>() / 2 + 1](x: T, total: T) {
  if x[0] { total += 1; }
  ones[n - 1](x lsr 1, total);
}""",
}


def library_signatures(random, types):
    """Some instances for the given types. Their parameters are inferred, or given outright."""

    def instance(name, generics, parameters, result, changed=0):
        given = f"::<{', '.join(generics)}>" * (random.random() < 0.3)
        named = {f"p{at}": type_ for at, type_ in enumerate(parameters)}
        locked = frozenset(list(named)[:-changed] if changed else named)
        none = frozenset()
        return Signature(
            name + given, [""], named, result, locked, none, False, 2, none, bool(given)
        )

    found = []
    for type_ in dict.fromkeys(types):
        text = type_text(type_)
        found.append(instance("exchange", [text], [type_, type_], "unit", 2))
        found.append(instance("choose", [text], ["bool", type_, type_], type_))
        if isinstance(type_, Array):
            generics = [type_text(type_.element), str(type_.length)]
            found.append(instance("rotate", generics, [type_], "unit", 1))
            found.append(instance("last", generics, [type_], type_.element))
        if is_integer(type_):
            bits = [f"width_of::<{text}>()"]
            found.append(instance("bump", bits, [type_, type_], "unit", 1))
            found.append(instance("parity", bits, [type_], "bool"))
            found.append(instance("ones", [text], [type_, type_], "unit", 1))
    return random.sample(found, min(len(found), random.choice([0, 0, 2, 4])))
