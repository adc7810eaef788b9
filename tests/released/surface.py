"""Describes the public surface as data. `surface.json` is its output on release 0.1.0."""

import argparse
import dataclasses
import inspect
import json
import re
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path
from unittest import mock

import qiskit_tower
from qiskit_tower import TowerProgram, TowerState
from qiskit_tower.checking.imports import ground_folder
from qiskit_tower.cli import main

MODULES = ("", ".algorithms", ".export", ".transpiler")


def parameters(function):
    """The name, the kind and any default of each parameter."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """The public members that the package gives a class: parameters, or None for data."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("qiskit_tower")]
    names = {name for base in ours for name in vars(base)}
    names |= (
        {field.name for field in dataclasses.fields(cls)}
        if hasattr(cls, "__dataclass_fields__")
        else set()
    )
    found = {}
    for name in sorted(names):
        if not name.startswith("_") or name == "__init__":
            member = getattr(cls, name, None)
            found[name] = parameters(member) if inspect.isroutine(member) else None
    return found


def python_names():
    """Each exported name, and the classes of what the calls return."""
    found = {}
    for suffix in MODULES:
        module = import_module(qiskit_tower.__name__ + suffix)
        for name in module.__all__:
            value = getattr(module, name)
            described = members(value) if inspect.isclass(value) else {"": parameters(value)}
            found[f"{module.__name__}.{name}"] = described
    program = TowerProgram.from_source(
        "fun main(x: uint) { x += 3; }fun f[n](x: uint) { with { f[n-1](x); } do x += 1; }"
    )
    returned = {
        "run": program.run(),
        "count": program.count(),
        "count.functions": program.count().functions[0],
        "warnings": program.warnings[0],
        "branches": TowerState(program.circuit("main")).branches()[0],
    }
    for name, value in returned.items():
        found[f"result of {name}"] = {
            k: v for k, v in members(type(value)).items() if k != "__init__"
        }
    found["result of TowerBackend.options"] = dict.fromkeys(qiskit_tower.TowerBackend().options)
    return found


def flags():
    """For each command, the choices and the default of each flag."""
    with mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=KeyboardInterrupt
    ) as parse:
        main([])
    parser = parse.call_args.args[0]
    (commands,) = [action.choices for action in parser._actions if action.dest == "command"]
    return {
        name: {
            flag: {"choices": list(action.choices or ()), "default": action.default}
            for action in command._actions
            for flag in action.option_strings
        }
        for name, command in {"": parser, **commands}.items()
    }


def plugins():
    """The entry points, by group."""
    points = [
        p for p in distribution("qiskit-tower").entry_points if p.value.startswith("qiskit_tower")
    ]
    return sorted({f"{point.group}: {point.name}" for point in points})


def ground():
    """The public types and function headers of each module. It reads release 0.1.0's style."""
    found = {}
    for path in sorted(Path(ground_folder()).glob("[a-z]*.twr")):
        text = path.read_text(encoding="utf-8")
        found[f"ground.{path.stem}"] = {
            "types": re.findall(r"^type ([a-z]\w*)", text, re.MULTILINE),
            "functions": re.findall(r"^fun ([a-z].*?) \{", text, re.MULTILINE),
        }
    return found


if __name__ == "__main__":
    surface = {"python": python_names(), "flags": flags(), "plugins": plugins(), "ground": ground()}
    # One member to a line.
    print(re.sub(r"\n {4,}|\n {3}(?=[]}])", "", json.dumps(surface, indent=1)))
