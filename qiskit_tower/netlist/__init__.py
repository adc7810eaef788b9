"""Wires, forms and their passes, and the arithmetic that is built from them."""
