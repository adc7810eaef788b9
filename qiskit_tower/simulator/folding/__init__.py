"""Letting one branch stand for all relabellings of a symmetrized heap."""
