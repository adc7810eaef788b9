"""X under any number of controls, from Toffolis and whatever qubits are at hand.

After Barenco et al. (Phys. Rev. A 52, 3457), lemmas 7.2 and 7.3.
"""

from collections.abc import Sequence

from qiskit_tower.routines.routine import Primitive


def flip(
    controls: Sequence[int], target: int, clean: Sequence[int] = (), dirty: Sequence[int] = ()
) -> list[Primitive]:
    """Flip `target` where all controls are 1. Three or more need a clean or a dirty qubit.

    n controls cost 2n − 3 Toffolis with n − 2 clean qubits, and 4n − 8 with as many dirty ones.
    """
    count = len(controls)
    if count <= 2:
        return [Primitive(("x", "cx", "ccx")[count], (*controls, target))]
    if clean:
        step = Primitive("ccx", (controls[0], controls[1], clean[0]))
        rest = flip([*controls[2:], clean[0]], target, clean[1:], [*controls[:2], *dirty])
        return [step, *rest, step]
    if len(dirty) < count - 2:
        first, second = controls[: (count + 1) // 2], controls[(count + 1) // 2 :]
        halves = flip(first, dirty[0], (), [*second, target])
        return (halves + flip([*second, dirty[0]], target, (), first)) * 2
    chain = [controls[0], *dirty[: count - 2], target]
    rungs = [Primitive("ccx", (controls[at + 1], *chain[at : at + 2])) for at in range(count - 1)]
    ladder = [*reversed(rungs[1:-1]), *rungs[:-1]]
    return [rungs[-1], *ladder] * 2
