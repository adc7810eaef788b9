"""Simulation: TowerBackend, its kernel, symmetry folding and the set-up of Aer."""
