"""The command line's grammar."""

import argparse
from typing import Any, NoReturn

from qiskit_tower.diagnostics import Diagnostic, TowerError

_COMMANDS = {
    "check": "report a program's errors and warnings",
    "run": "interpret a function and print its result",
    "simulate": "run a function's circuit, and measure its parameters and result",
    "compile": "write a function's circuit to a file, or print Core Tower",
    "count": "count a function's qubits and gates without building its circuit",
}
_MACHINE = (
    ("--error-budget", float, "P", "the chance that the whole run may fail (default: 0.001)"),
    ("--error-rate", float, "P", "that of each physical operation (default: 0.001)"),
    ("--gate-ns", int, "T", "the nanoseconds of a physical gate (default: 50)"),
    ("--measurement-ns", int, "T", "those of a physical measurement (default: 100)"),
)


class UsageError(TowerError):
    """An error for which the command line is at fault, not the program."""


def usage_error(title: str, help: str | None = None) -> UsageError:
    """Make the exception for a mistake on the command line."""
    return UsageError(Diagnostic("usage", title, help=help))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise usage_error(message, f"see `{self.prog} --help`")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"tower {version('qiskit-tower')}")
        parser.exit()


def parse_arguments(arguments: list[str]) -> argparse.Namespace:
    """The options of one command.

    Raises:
        UsageError: If the arguments do not parse.
    """
    parser = _Parser(
        prog="tower",
        description="Check, run and compile Tower programs.",
        epilog="exit status: 0 fine, 1 the program is at fault, 2 the command line is",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        _add_shared_options(command)
        _add_own_options(command, name)
    # Files may also stand between options, where argparse leaves them over.
    options, extra = parser.parse_known_args(arguments)
    unknown = [argument for argument in extra if argument.startswith("-")]
    if unknown:
        commands.choices[options.command].error(f"there is no option {unknown[0]}")
    options.files += extra
    return options


def _add_shared_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="the files of one program, in order")
    add("--entry", metavar="F", help="the function to start at (default: main)")
    add("--bound", type=int, metavar="N", help="its recursion bound, if it takes one")
    add(
        "--input",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter's value in Tower syntax; repeatable (default: zero)",
    )
    help = "a constant's value, such as N=6 or 'T=[3, 5]'; repeatable"
    add("--const", action="append", default=[], metavar="NAME=VALUE", help=help)
    help = "a JSON object of constants; repeatable"
    add("--constants", action="append", default=[], metavar="FILE", help=help)
    add("--word-size", type=int, default=8, metavar="K", help="bits of a uint (default: 8)")
    add("--heap-size", type=int, default=15, metavar="M", help="cells of each type (default: 15)")
    add("--json", action="store_true", help="print results and diagnostics as one JSON object")


def _add_own_options(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument
    if name == "simulate":
        add("--engine", choices=("tower", "aer"), default="tower", help="(default: tower)")
        add(
            "--superpose",
            action="append",
            default=[],
            metavar="NAME",
            help="start a parameter in the uniform superposition of its values; repeatable",
        )
        add("--shots", type=int, default=1024, metavar="N", help="samples (default: 1024)")
        add("--seed", type=int, metavar="N", help="make the samples repeatable")
        help = "refuse a state that needs more (default: half of the memory)"
        add("--max-memory-mb", type=float, metavar="MB", help=help)
        help = "spread the state over the workers of the Dask scheduler at this address"
        add("--cluster", metavar="ADDRESS", help=help)
    if name == "count":
        help = "return scratch to zero by Toffolis (default), or by measurement"
        add("--uncompute", choices=("unitary", "measure"), default="unitary", help=help)
        add("--set-up", action="store_true", help="include the set-up of memory in the totals")
        add("--by-line", action="store_true", help="print the source with the cost of each line")
        help = "add physical qubits and run time on a surface code (needs QDK)"
        add("--physical", action="store_true", help=help)
        for flag, kind, unit, help in _MACHINE:
            add(flag, type=kind, metavar=unit, help=f"{help}; implies --physical")
    if name == "compile":
        target = command.add_mutually_exclusive_group(required=True)
        target.add_argument(
            "-o", "--output", metavar="OUT", help="a .tower, .qpy, .qasm or .qc file"
        )
        target.add_argument("--emit", choices=("core",), help="print the intermediate language")
    if name in ("simulate", "compile"):
        help = "use the plain free list, which is not history-independent"
        add("--no-symmetrize", dest="symmetrize", action="store_false", help=help)
    if name in ("simulate", "compile", "count"):
        help = "use the paper's plain translation"
        add("--no-optimize", dest="optimize", action="store_false", help=help)
        help = "the most scratch qubits for one lookup in a table (default: no cap)"
        add("--lookup-scratch", type=int, metavar="Q", help=help)
