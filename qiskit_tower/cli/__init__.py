"""The `tower` command."""

import os
import sys
from collections.abc import Sequence

from qiskit_tower.cli.arguments import UsageError, parse_arguments
from qiskit_tower.cli.console import Console
from qiskit_tower.diagnostics import Diagnostic, TowerError, escaped

# The last two are what shells report for SIGINT and SIGPIPE.
_FINE, _PROGRAM_FAULT, _USAGE_FAULT, _INTERRUPTED, _PIPE_CLOSED = 0, 1, 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, by default on `sys.argv`, and return its exit status."""
    try:
        return _execute(list(sys.argv[1:] if arguments is None else arguments))
    except OSError as failure:
        # Python would otherwise fail once more when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(failure, BrokenPipeError):
            return _PIPE_CLOSED
        print(f"error: {escaped(str(failure))}", file=sys.stderr)
        return _PROGRAM_FAULT


def _execute(arguments: list[str]) -> int:
    console = Console(as_json="--json" in arguments)
    status = _FINE
    try:
        options = parse_arguments(arguments)
        # After parsing, so that `--help` and a mistyped option answer at once.
        from qiskit_tower.cli.commands import execute

        execute(options, console)
    except TowerError as failure:
        console.report(*failure.diagnostics)
        status = _USAGE_FAULT if isinstance(failure, UsageError) else _PROGRAM_FAULT
    except MemoryError:
        help = "lower the bound, the word size or the heap size"
        console.report(Diagnostic("out-of-memory", "there is not enough memory", help=help))
        status = _PROGRAM_FAULT
    except KeyboardInterrupt:
        console.report(Diagnostic("interrupted", "interrupted"))
        status = _INTERRUPTED
    console.finish(ok=status == _FINE)
    return status
