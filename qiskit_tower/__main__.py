"""`python -m qiskit_tower` is the `tower` command."""

import sys

from qiskit_tower.cli import main

if __name__ == "__main__":
    sys.exit(main())
