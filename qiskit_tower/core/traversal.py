"""Walks over Core statements."""

from qiskit_tower.core import intermediate as ir


def nested_statements(body: ir.Body) -> list[ir.Statement]:
    """Every statement of a body, those inside `if` and `with` included, in no set order."""
    found = list(body)
    for statement in found:
        if isinstance(statement, ir.If):
            found += statement.then + statement.otherwise
        elif isinstance(statement, ir.With):
            found += statement.compute + statement.action
        elif isinstance(statement, ir.Assume):
            found += statement.check
    return found


def own_variables(statement: ir.Statement) -> list[ir.Var]:
    """The variables that a statement names, leaving out its inner statements."""
    atoms: list[ir.Atom] = []
    match statement:
        case ir.Let(target, value):
            atoms = [*ir.pattern_atoms(target), *ir.operands(value)]
        case ir.Alloc(target):
            atoms = ir.pattern_atoms(target)
        case ir.Call(target, _, _, arguments):
            atoms = [*ir.pattern_atoms(target), *arguments]
        case ir.Update(left, _, right) | ir.Swap(left, right) | ir.MemSwap(right, left):
            atoms = [left, right]
        case ir.ElementSwap(array, index, _, variable):
            atoms = [array, index, variable]
        case ir.If(condition):
            atoms = [condition]
    return [atom for atom in atoms if isinstance(atom, ir.Var)]


def mentioned_names(body: ir.Body) -> set[str]:
    """The names of all variables in a body."""
    return {var.name for part in nested_statements(body) for var in own_variables(part)}
