import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = [
    "base",
    "simd",
    "graphs",
    "energies",
    "problems",
    "formats",
    "networks",
    "samplers",
    "searches",
    "training",
    "solving",
    "evaluation",
    "callbacks",
    "cli",
]
DEPTHS = {part: depth for depth, part in enumerate([*LAYERS, "__init__", "__main__"])}
SOURCES = {
    path.relative_to(base).as_posix(): path
    for base, folder in ((ROOT / "rlnn", "."), (ROOT, "callbacks"))
    for path in sorted((base / folder).rglob("*.py"))
}


def imported_parts(source):
    """The top-level parts of rlnn that `source` imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for package, *rest in ((prefix + alias.name).split(".") for alias in node.names):
                if package == "rlnn":
                    yield rest[0] if rest and rest[0] in DEPTHS else "__init__"


def test_imports_are_found_in_every_form():
    source = "import rlnn.cli\nfrom rlnn import simd, solve\ndef f():\n from rlnn.graphs.a import b"
    assert list(imported_parts(source)) == ["cli", "simd", "__init__", "graphs"]


@pytest.mark.parametrize("name", SOURCES)
def test_a_layer_imports_only_from_those_above_it(name):
    depth = DEPTHS[name.split("/")[0].removesuffix(".py")]
    parts = imported_parts(SOURCES[name].read_text(encoding="utf-8"))
    assert [part for part in parts if DEPTHS[part] > depth] == []


def test_no_module_stands_outside_a_layer():
    assert {path.stem for path in (ROOT / "rlnn").glob("*.py")} == {"__init__", "__main__"}


def test_the_tests_mirror_the_package():
    folders = {path.parent for path in (ROOT / "tests").glob("*/**/test_*.py")}
    packages = {Path(name).parent for name in SOURCES}
    assert {folder.relative_to(ROOT / "tests") for folder in folders} <= packages
