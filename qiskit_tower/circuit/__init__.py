"""`TowerCircuit`: its registers, its counts and its interface."""
