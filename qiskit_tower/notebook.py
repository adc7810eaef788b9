"""The `%%tower` cell magic."""

import shlex
import sys
import warnings
from keyword import iskeyword

from IPython.core.error import UsageError
from IPython.core.magic import Magics, cell_magic, magics_class
from IPython.core.magic_arguments import argument, magic_arguments
from IPython.utils.process import arg_split

from qiskit_tower.core.assignments import constants_from
from qiskit_tower.diagnostics import TowerError, TowerWarning, escaped, render
from qiskit_tower.program import TowerProgram


def _words(line: str) -> list[str]:
    """A line split as a shell would, but for Windows' backslashes and the `'` of Tower's names."""
    reader = shlex.shlex(line, posix=True)
    reader.whitespace_split, reader.commenters, reader.escape = True, "", ""
    try:
        return list(reader)
    except ValueError:
        return [word.strip('"') for word in arg_split(line, strict=False)]


@magics_class
class TowerMagics(Magics):
    """What `%load_ext qiskit_tower` adds."""

    @magic_arguments()
    @argument("name", nargs="?", default="program", help="the Python variable (default: program)")
    @argument("--word-size", type=int, default=8, help="the bits of a uint (default: 8)")
    @argument("--heap-size", type=int, default=15, help="the cells of each type (default: 15)")
    @argument("--const", action="append", default=[], help="a constant, as NAME=VALUE; repeatable")
    @argument("--constants", action="append", default=[], help="a JSON file of constants")
    @argument("--lookup-scratch", type=int, help="the most scratch qubits for one lookup")
    @cell_magic
    def tower(self, line: str, cell: str) -> None:
        """Check the cell as a Tower program, show its diagnostics, and bind it as a TowerProgram.

        If it has errors the variable is removed, so that no later cell runs an older version.
        """
        options = self.tower.parser.parse_args(_words(line))
        if not options.name.isidentifier() or iskeyword(options.name):
            raise UsageError(f"`{escaped(options.name)}` cannot be the name of a Python variable")
        assert self.shell is not None
        variables = self.shell.user_ns
        try:
            constants = constants_from(options.constants, options.const)
            with warnings.catch_warnings(action="ignore", category=TowerWarning):
                # The magic's own line is the cell's first, and counts in line numbers.
                variables[options.name] = TowerProgram.from_source(
                    "\n" + cell,
                    word_size=options.word_size,
                    heap_size=options.heap_size,
                    constants=constants,
                    lookup_scratch=options.lookup_scratch,
                )
            diagnostics = variables[options.name].warnings
        except TowerError as failure:
            diagnostics = failure.diagnostics
            if isinstance(variables.get(options.name), TowerProgram):
                del variables[options.name]
        colour = self.shell.colors.lower() != "nocolor"
        if diagnostics:
            print(*[render(found, colour) for found in diagnostics], sep="\n\n", file=sys.stderr)
