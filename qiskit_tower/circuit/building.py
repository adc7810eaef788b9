"""Blocks from their recipes."""

from dataclasses import replace
from typing import Any

from qiskit_tower.boson.bit_layout import Layout
from qiskit_tower.core.front_end import Fragment
from qiskit_tower.core.intermediate import Var
from qiskit_tower.routines.block import Block, Recipe
from qiskit_tower.routines.resources import check_size
from qiskit_tower.synthesis.compiler import Compiler, compile_entry, entry_call


class Builder:
    """Keeps function instances from one block to the next. Copies start empty."""

    _compiler: Compiler | None = None

    def __deepcopy__(self, memo: dict[int, Any]) -> "Builder":
        return Builder()

    def statements(self, recipe: Recipe, fragment: Fragment, layout: Layout) -> Block:
        """The block of some checked statements.

        Raises:
            TowerError: If it is too large to build.
        """
        if self._compiler is None or self._compiler.layout is not layout:
            self._compiler = Compiler(layout, recipe.optimize)
        block = self._compiler.statements(fragment.body, fragment.before, fragment.scope.variables)
        check_size(block)
        return replace(block, recipe=recipe)


def built(recipe: Recipe, layout: Layout) -> Block:
    """The block of any recipe.

    Raises:
        TowerError: If it is too large to build.
    """
    if recipe.entry is None:
        assert recipe.statements is not None and recipe.scope is not None
        fragment = recipe.compilation.statements(recipe.statements, recipe.scope)
        return Builder().statements(recipe, fragment, layout)
    function = recipe.compilation.entry(recipe.entry)
    if recipe.links is None:
        block = compile_entry(layout, function, recipe.bound, recipe.optimize)
    else:
        call = entry_call(function, recipe.bound)
        bound = {var.name: var.type for var in call.arguments if isinstance(var, Var)}
        body = recipe.links.statements(layout.program, call)
        block = replace(Compiler(layout, True).statements(body, {}, bound), label="inputs")
    check_size(block)
    return replace(block, recipe=recipe)
