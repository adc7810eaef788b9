"""Which file an `import` means."""

import os

from qiskit_tower.diagnostics import Label, error, suggest
from qiskit_tower.syntax import tree
from qiskit_tower.syntax.sources import user_path


def ground_folder() -> str:
    """Ground lies inside an installed package, and beside the package in a checkout."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    installed = os.path.join(package, "ground_lib")
    if os.path.isdir(installed):
        return installed
    return os.path.join(os.path.dirname(package), "ground_lib")


def locate(declaration: tree.Import, folder: str) -> str:
    """The path of an imported module, for an importer that lies in `folder`.

    Raises:
        TowerError: If a dotted name is no module of Ground.
    """
    written = declaration.path
    if declaration.quoted:
        path = user_path(written, folder)
        tidy = os.path.normpath(path)
        # Behind a symbolic link, `..` is not the folder that the spelling suggests.
        return tidy if os.path.realpath(tidy) == os.path.realpath(path) else path
    ground = ground_folder()
    files = sorted(os.listdir(ground)) if os.path.isdir(ground) else []
    modules = {f"ground.{file[:-4]}": file for file in files if file.endswith(".twr")}
    if written in modules:
        return os.path.join(ground, modules[written])
    public = [module.removeprefix("ground.") for module in modules if "._" not in module]
    package, _, name = written.rpartition(".")
    if package == "ground":
        near = suggest(name, public)
        help_ = near.replace("`", "`ground.", 1) if near else f"Ground has {', '.join(public)}"
    elif name in public:
        help_ = f"did you mean `ground.{name}`?"
    else:
        file = written.removesuffix(".twr").replace(".", "/")
        help_ = f'a file of your own is imported by its path: `import "{file}.twr";`'
    title = f"there is no module `{written}`"
    raise error("missing-module", title, Label(declaration.span), help=help_)
