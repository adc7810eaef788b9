"""Branches as box-and-pointer diagrams, in the manner of the Tower paper's figures."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx

from qiskit_tower.core.intermediate import Aggregate, PointerType, Type, Value
from qiskit_tower.core.values import static_arrays
from qiskit_tower.diagnostics import error, escaped
from qiskit_tower.simulator.contents import Scope, bits_at
from qiskit_tower.simulator.steps import Qubits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Lengths are in box heights.
_INCHES = 0.3
_LETTER = 0.3
_ROW = 1.65
_GAP = 1.1
_LARGEST_INCHES = 80
_INK, _FAINT, _DETOUR = "#1f2933", "#7b8794", "#2f6fba"
_VARIABLE, _STATIC, _CELL = "#e1ecfa", "#e3f3e1", "#fdf1d6"


class _Field(NamedTuple):
    """A number or a truth value as text, or a pointer, which is null without a target."""

    text: str | None
    target: Hashable | None = None

    @property
    def width(self) -> float:
        return max(1.0, _LETTER * len(self.text or "") + 0.4)


@dataclass
class _Box:
    """A variable or a cell. A `name` stands to its left, an `address` above it."""

    fields: list[_Field]
    colour: str
    name: str = ""
    address: str = ""
    x: float = 0.0
    row: int = 0

    @property
    def width(self) -> float:
        return sum(field.width for field in self.fields)

    def middle(self, index: int) -> float:
        return self.x + sum(f.width for f in self.fields[:index]) + self.fields[index].width / 2


def _fields(value: Value, type_: Type, scope: int) -> Iterator[_Field]:
    if isinstance(type_, Aggregate):
        assert isinstance(value, tuple)
        for item, part in zip(value, type_.fields, strict=True):
            yield from _fields(item, part, scope)
    elif isinstance(type_, PointerType):
        yield _Field(None, None if value is None else (scope, type_.section, value))
    else:
        yield _Field(str(value).lower())


def _heap_graph(
    scopes: Sequence[Scope], registers: Mapping[str, Qubits], row: int
) -> tuple[nx.DiGraph, list[list[Hashable]]]:
    """A branch's boxes as nodes with an edge for each pointer, and the named rows of boxes."""
    graph = nx.DiGraph()
    named: list[list[Hashable]] = []
    for index, scope in enumerate(scopes):
        for name, value in scope.values(row).items():
            if scope.variables[name].qubits:
                fields = list(_fields(value, scope.variables[name].type, index))
                graph.add_node((index, name), box=_Box(fields, _VARIABLE, name))
                named.append([(index, name)])
        for number, snapshot in scope.memory(row).items():
            for address, value in snapshot.cells.items():
                fields = list(_fields(value, scope.sections[number][0].type, index))
                graph.add_node((index, number, address), box=_Box(fields, _CELL, "", str(address)))
            for static, addresses in static_arrays(scope.layout.program, number):
                named.append([(index, number, address) for address in addresses])
                for node in named[-1]:
                    graph.nodes[node]["box"].colour = _STATIC
                graph.nodes[named[-1][0]]["box"].name = static.name
    for name, qubits in registers.items():
        shown = _Field(str(bits_at(row, qubits)))
        graph.add_node(name, box=_Box([shown], _VARIABLE, escaped(name)))
        named.append([name])
    for node, box in list(graph.nodes(data="box")):
        # The last pointer comes first, so that its arrow runs straight and crosses no other.
        for at, field in reversed(list(enumerate(box.fields))):
            if field.target is not None and field.target not in graph:
                box.fields[at] = _Field(f"@{field.target[-1]}")
            elif field.target is not None and not graph.has_edge(node, field.target):
                graph.add_edge(node, field.target, field=at)
    return graph, named


def _arrange(graph: nx.DiGraph, named: list[list[Hashable]]) -> tuple[int, set[tuple[Any, int]]]:
    """Put each cell right of the first pointer to it. Return the rows, and those pointers."""
    boxes: dict[Hashable, _Box] = dict(graph.nodes(data="box"))
    placed = {node for line in named for node in line}
    leaked = sorted(boxes.keys() - placed, key=lambda node: (graph.in_degree(node), node))
    rows, leading = 0, set()
    for line in [*named, *([node] for node in leaked)]:
        if line not in named and line[0] in placed:
            continue
        placed.update(line)
        x, top = 0.0, rows
        for node in line:
            boxes[node].x, boxes[node].row = x, top
            x += boxes[node].width + 0.15
        for root in reversed(line):
            unplaced = nx.restricted_view(graph, placed - {root}, [])
            for parent, child in list(nx.dfs_edges(unplaced, root)):
                holder, field = boxes[parent], graph.edges[parent, child]["field"]
                last = field == len(holder.fields) - 1 and parent not in line[:-1]
                rows += not (last and holder.row == rows)
                boxes[child].row = rows
                boxes[child].x = (
                    holder.x + holder.width + _GAP if last else holder.middle(field) + _GAP
                )
                placed.add(child)
                leading.add((parent, field))
        rows += 1
    return rows, leading


def _paint(axes: Any, graph: nx.DiGraph, leading: set[tuple[Any, int]], top: float) -> None:
    from matplotlib.patches import FancyArrowPatch, Rectangle

    boxes: dict[Hashable, _Box] = dict(graph.nodes(data="box"))
    pen: dict[str, Any] = {"color": _INK, "linewidth": 0.9, "zorder": 3}
    font = {"va": "center", "family": "monospace", "size": 10, "color": _INK}
    # Names are the user's, and Matplotlib would read `$...$` in them as a formula.
    font |= {"parse_math": False, "usetex": False}
    for node, box in boxes.items():
        y = top + box.row * _ROW
        axes.text(box.x - 0.25, y, box.name, ha="right", **font)
        axes.text(box.x + 0.05, y - 0.55, box.address, size=6, color=_FAINT, va="bottom")
        for at, field in enumerate(box.fields):
            x, half = box.middle(at), field.width / 2
            axes.add_patch(
                Rectangle((x - half, y - 0.5), 2 * half, 1, fc=box.colour, ec=_INK, lw=0.9)
            )
            if field.text is not None:
                axes.text(x, y, field.text, ha="center", **font)
            elif field.target is None:
                axes.plot([x - half, x + half], [y + 0.5, y - 0.5], **pen)
            else:
                target = boxes[field.target]
                end, route, line = (target.x, top + target.row * _ROW), "arc3", pen
                if (node, at) not in leading:
                    end, route = _detour((x, y), target, end[1])
                    line = pen | {"color": _DETOUR}
                elif target.row != box.row:
                    route = "angle,angleA=90,angleB=0,rad=5"
                axes.plot([x], [y], marker="o", markersize=3.5, **pen)
                tip: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 9, "shrinkB": 0}
                axes.add_patch(FancyArrowPatch((x, y), end, connectionstyle=route, **tip, **line))


def _detour(start: tuple[float, float], target: _Box, y: float) -> tuple[tuple[float, float], str]:
    """The end and the curve of an arrow to a box that is already placed: to its top or bottom."""
    end = (target.x + 0.55, y + (0.5 if start[1] >= y else -0.5))
    sag = min(1.1, 1.8 / (abs(end[0] - start[0]) + abs(end[1] - start[1])))
    return end, f"arc3,rad={sag if (end[0] > start[0]) == (start[1] >= y) else -sag}"


def draw_branches(
    scopes: Sequence[Scope],
    registers: Mapping[str, Qubits],
    branches: Sequence[tuple[str, int]],
    footer: str,
) -> "Figure":
    """One picture with each branch, given as its amplitude and its row, inside a ket.

    Raises:
        TowerError: if Matplotlib is not installed.
    """
    try:
        from matplotlib.figure import Figure
    except ImportError:
        advice = "install it with `pip install 'qiskit-tower[plot]'`"
        raise error("missing-extra", "drawing a state needs Matplotlib", help=advice) from None

    class Picture(Figure):
        def _repr_png_(self) -> bytes:
            """Notebooks show a figure by themselves only once pyplot is loaded."""
            self.savefig(image := BytesIO(), format="png")
            return image.getvalue()

    figure = Picture(dpi=110)
    axes = figure.add_axes((0, 0, 1, 1))
    graphs = [_heap_graph(scopes, registers, row) for _, row in branches]
    names = [len(box.name) for graph, _ in graphs for _, box in graph.nodes(data="box")]
    bar, top, right = -_LETTER * max(names, default=0) - 0.7, 0.0, 0.0
    for index, ((amplitude, _), (graph, named)) in enumerate(zip(branches, graphs, strict=True)):
        rows, leading = _arrange(graph, named)
        _paint(axes, graph, leading, top)
        edge = max([box.x + box.width for _, box in graph.nodes(data="box")], default=0) + 0.4
        high, low = top - 0.9, top + max(0, rows - 1) * _ROW + 0.9
        middle = (high + low) / 2
        axes.plot([bar, bar], [high, low], color=_FAINT)
        axes.plot([edge, edge + 0.6, edge], [high, middle, low], color=_FAINT)
        sign = "− " if amplitude.startswith("-") else "+ " if index else ""
        label = sign + amplitude.removeprefix("-")
        axes.text(bar - 0.3, middle, label, ha="right", va="center", size=11, color=_INK)
        top, right = low + 1.7, max(right, edge + 1)
    if footer:
        axes.text(bar, top - 0.7, footer, va="center", size=10, color=_FAINT)
        top, right = top + 1, max(right, bar + _LETTER * len(footer))
    left = bar - 0.36 * max(len(amplitude) + 2 for amplitude, _ in branches) - 0.6
    axes.set(xlim=(left, right), ylim=(top - 1.3, -1.3))
    axes.set_axis_off()
    figure.set_size_inches((right - left) * _INCHES, top * _INCHES)
    figure.set_dpi(min(110, 110 * _LARGEST_INCHES / max(figure.get_size_inches())))
    return figure
