"""Give wires qubits, and reuse those whose wires have ended."""

from heapq import heappop, heappush


class Qubits:
    """The qubits of one routine. A callee's scratch starts at `top`, above all that are in use."""

    def __init__(self, ports: list[int]) -> None:
        self.of = {wire: qubit for qubit, wire in enumerate(ports)}
        self.top = self.width = len(ports)
        self._free: set[int] = set()
        self._lowest: list[int] = []

    def __getitem__(self, wire: int) -> int:
        if wire < 0:
            return wire
        if wire not in self.of:
            self.of[wire] = self.borrow()
        return self.of[wire]

    def borrow(self) -> int:
        """The lowest free qubit."""
        while self._lowest:
            qubit = heappop(self._lowest)
            if qubit in self._free:
                self._free.remove(qubit)
                return qubit
        self.top += 1
        self.width = max(self.width, self.top)
        return self.top - 1

    def lend(self, count: int) -> int:
        """The first of some qubits in a row, which one step may use as its scratch."""
        self.width = max(self.width, self.top + count)
        return self.top

    def give_back(self, qubit: int) -> None:
        """Free a qubit that is zero again."""
        self._free.add(qubit)
        heappush(self._lowest, qubit)
        while self.top - 1 in self._free:
            self.top -= 1
            self._free.remove(self.top)
