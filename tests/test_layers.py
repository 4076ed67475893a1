"""Imports point one way, and the library never imports the packages that it is compared with."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rdlib"
LAYERS = ["errors", "io", "core", "methods", "checks", "report", "pipeline", "replication", "cli"]
PEERS = {"rdrobust", "rdrobust_rust", "rddensity", "lpdensity", "rdhonest", "rdmulti"}


def imports(layer):
    for file in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield file.name, node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from ((file.name, alias.name.split(".")) for alias in node.names)


def test_every_package_has_its_place():
    assert {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    } == {"__init__", *LAYERS}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    above = set(LAYERS[LAYERS.index(layer) + 1 :])
    barred = PEERS | ({"pandas"} if layer == "core" else set())
    for file, (top, *rest) in imports(layer):
        assert top not in barred, file
        assert top != "rdlib" or above.isdisjoint(rest[:1]), file
