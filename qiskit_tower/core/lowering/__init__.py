"""From the checker's typed functions to Core Tower, whose expressions are flat."""
