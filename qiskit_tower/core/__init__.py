"""Core Tower: definition, lowering, inversion, optimisation and the interpreter."""
