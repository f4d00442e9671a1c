import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "rtsep"
LAYERS = [
    *("cli", "api", "export", "console", "control", "show", "devices", "mixer", "learn", "search"),
    *("effects", "decks", "tracks", "engine", "model", "files", "compiled"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


# The package's root offers the public names late, so it stands outside the order.
IMPORTS = {name: set(imported_by(path)) & set(MODULES) - {"rtsep"} for name, path in MODULES.items() if name != "rtsep"}
EDGES = [(name, other) for name, others in IMPORTS.items() for other in others]


def depth(name):
    layer = name.split(".")[1]
    return (
        -1
        if layer in ("separator", "denoiser", "__main__")
        else LAYERS.index(layer)
        if layer in LAYERS
        else len(LAYERS)
    )


def test_imports_point_down():
    assert [(name, other) for name, other in EDGES if depth(other) < depth(name) and depth(other) >= 0] == []


def test_kernels_import_only_kernels_and_what_they_stand_on():
    of_kernels = [(name, other) for name, other in EDGES if ".kernels." in name]
    assert of_kernels
    assert [edge for edge in of_kernels if ".kernels." not in edge[1] and ".compiled." not in edge[1]] == []


def test_no_modules_import_each_other():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


def test_every_package_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_no_folder_is_crowded():
    folders = {path.parent for path in MODULES.values()}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > 20] == []


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []
