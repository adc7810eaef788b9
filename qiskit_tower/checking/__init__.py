"""Imports, names, types, bounds and the rules of reversibility."""
