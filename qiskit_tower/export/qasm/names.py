"""The names in a file, and the declarations of its bits."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence

from qiskit.circuit.library import get_standard_gate_name_mapping

from qiskit_tower.circuit.placement import UNESCAPED_KEYWORDS
from qiskit_tower.synthesis.compiler import unused_name

KEYWORDS = {
    *UNESCAPED_KEYWORDS,
    *("angle", "array", "barrier", "bit", "bool", "box", "break", "cal", "complex", "const"),
    *("continue", "creg", "ctrl", "def", "defcal", "defcalgrammar", "delay", "duration"),
    *("durationof", "else", "end", "extern", "float", "for", "gate", "gphase", "if", "in"),
    *("include", "input", "int", "inv", "let", "measure", "mutable", "negctrl", "output", "pow"),
    *("qreg", "qubit", "reset", "return", "sizeof", "stretch", "uint", "while", "OPENQASM"),
}
# The gates of `stdgates.inc` that Qiskit calls by the same name.
INCLUDED = {
    *("p", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "rx", "ry", "rz", "cx", "cy", "cz"),
    *("cp", "crx", "cry", "crz", "ch", "swap", "ccx", "cswap", "cu", "id", "u1", "u2", "u3"),
}
_BUILT_IN = {
    *("U", "CX", "phase", "cphase", "pi", "π", "tau", "τ", "euler", "arccos", "arcsin", "arctan"),
    *("ceiling", "cos", "exp", "floor", "imag", "log", "mod", "popcount", "real", "rotl", "rotr"),
    *("sin", "sqrt", "tan"),
}
# The transpiler and Aer take any gate of such a name for their own, and never read its definition.
_KNOWN_TO_QISKIT = {
    *("annotated", "clifford", "cu2", "diagonal", "initialize", "kraus", "linear_function", "mcmt"),
    *("mcp", "mcphase", "mcr", "mcrx", "mcry", "mcrz", "mcswap", "mcsx", "mcu", "mcu1", "mcu2"),
    *("mcu3", "mcx", "mcx_gray", "mcy", "mcz", "multiplexer", "pauli", "permutation", "qft"),
    "unitary",
}
# Qiskit's importer alters the name of a register that does not start in lower case.
_PLAIN = re.compile(r"[a-z]\w*", re.ASCII)
_VARIABLE = re.compile(r"[A-Za-zΑ-ΡΣ-Ωα-ω][A-Za-zΑ-ΡΣ-Ωα-ω0-9_]*")
# `null` marks a register that only carries the bits of others.
RENAMING = re.compile(r'^[ \t]*// register (\w+) is (".*"|null)\s*$', re.MULTILINE)


class Names:
    """Hands out identifiers, each once. None starts with `_`, which is left to the writer."""

    def __init__(self) -> None:
        self._taken = KEYWORDS | INCLUDED | _BUILT_IN
        self._standard = set(get_standard_gate_name_mapping())
        self.comments: list[str] = []

    def new(self, wanted: str, *, standard: bool = False) -> str:
        """A name like `wanted`. Only a `standard` gate gets the name that Qiskit has for it."""
        plain = re.sub(r"\W", "_", wanted, flags=re.ASCII)
        plain = plain if _PLAIN.fullmatch(plain) else f"v_{plain}"
        if plain in self._taken or (plain in self._standard and not standard):
            plain = unused_name(f"{plain}_", self._taken)
        self._taken.add(plain)
        return plain

    def gate(self, wanted: str) -> str:
        """A name for a custom gate."""
        return self.new(f"{wanted}_" if wanted in _KNOWN_TO_QISKIT else wanted)

    def variable(self, wanted: str) -> str:
        """A name for a parameter or a classical variable, which may be upper case or Greek."""
        if not _VARIABLE.fullmatch(wanted) or wanted in self._taken:
            return self.new(wanted)
        self._taken.add(wanted)
        return wanted

    def parameters(self, wanted: Sequence[str]) -> list[str]:
        """Names in the same alphabetical order, since Qiskit binds a list of values by it."""
        names = [self.variable(name) for name in wanted]
        if names == sorted(names):
            return names
        digits = len(str(len(names)))
        return [self.new(f"p{at:0{digits}}_{name}") for at, name in enumerate(names)]

    def registers(self, wanted: Iterable[str]) -> dict[str, str]:
        """Names for registers. Those that the language allows choose first."""
        free = {n: _PLAIN.fullmatch(n) and n not in self._taken | self._standard for n in wanted}
        names = {name: self.new(name) for name in sorted(free, key=lambda name: not free[name])}
        for old in free:
            if names[old] != old:
                self.comments.append(f"// register {names[old]} is {json.dumps(old)}")
        return names

    def carrier(self, wanted: str) -> str:
        """A name for a register that the circuit does not have."""
        name = self.new(wanted)
        self.comments.append(f"// register {name} is null")
        return name


def declare(
    kind: str, count: int, registers: Mapping[str, Sequence[int]], names: Names
) -> tuple[list[str], list[str]]:
    """The lines that declare `count` of `qubit` or `bit` in order, and what each is then called."""
    lines: list[str] = []
    bits: list[str] = []

    def loose_until(end: int) -> None:
        for index in range(len(bits), end):
            bits.append(f"_{kind}{index}")
            lines.append(f"{kind} {bits[-1]};\n")

    for name, members in registers.items():
        loose_until(members[0])
        if list(members) != list(range(len(bits), len(bits) + len(members))):
            return _declare_aliases(kind, count, registers, names.carrier(f"{kind}s"))
        lines.append(f"{kind}[{len(members)}] {name};\n")
        bits += [f"{name}[{index}]" for index in range(len(members))]
    loose_until(count)
    return lines, bits


def _declare_aliases(
    kind: str, count: int, registers: Mapping[str, Sequence[int]], carrier: str
) -> tuple[list[str], list[str]]:
    """For registers that overlap or are out of order."""
    lines = [f"{kind}[{count}] {carrier};\n"]
    for name, members in registers.items():
        lines.append(f"let {name} = {carrier}[{{{', '.join(map(str, members))}}}];\n")
    return lines, [f"{carrier}[{index}]" for index in range(count)]
