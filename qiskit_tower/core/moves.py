"""Moving a value between one variable and several. Synthesis makes no gate for it."""

from qiskit_tower.core import intermediate as ir


def moved_apart(whole: ir.Var, pattern: ir.Pattern, origin: ir.Origin) -> ir.Body:
    """Statements that bind a pattern to a variable's value, and un-assign that variable."""
    if isinstance(pattern, ir.Const):
        return (ir.Let(whole, pattern, True, origin),)
    if isinstance(pattern, ir.Var):
        return ir.Let(pattern, whole, False, origin), ir.Let(whole, pattern, True, origin)
    atoms: list[ir.Atom] = []
    deeper: list[ir.Statement] = []
    for index, part in enumerate(pattern.fields):
        if isinstance(part, ir.Unpack):
            atoms.append(between := ir.Var(f"%{whole.name}:{index}", part.type))
            deeper += moved_apart(between, part, origin)
        else:
            atoms.append(part)
    flat = ir.Unpack(tuple(atoms), pattern.type)
    copies = [ir.Let(flat, whole, False, origin)]
    if any(isinstance(atom, ir.Const) for atom in atoms):
        # The un-assignment asserts the constants, and once is enough.
        copies = [
            ir.Let(atom, ir.Project(whole, (index,)), False, origin)
            for index, atom in enumerate(atoms)
            if isinstance(atom, ir.Var)
        ]
    return (*copies, ir.Let(whole, ir.Pack(tuple(atoms), pattern.type), True, origin), *deeper)
