"""Imports point one way, folders stay small, and the checker stands alone."""

import ast
import sys
from importlib.util import resolve_name

import pytest
from support import ROOT

# A folder may import only those before it.
FOLDERS = [
    *("exact.base", "exact.lp", "exact.geometry", "exact.model", "exact.support", "exact"),
    *("float_impl.base", "float_impl.plane", "float_impl.window", "float_impl.orthants", "float_impl"),
    *(
        f"certificates.checker.{layer}"
        for layer in ("base", "read", "plant", "stability", "rules", "separation", "loop", "findings")
    ),
    *(
        "certificates.checker",
        "certificates.smt",
        "certificates",
        "certificates.identifying",
        "certificates.trajectories",
        "certificates.separating",
    ),
    *("svocert._base", "svocert._files.base", "svocert._files.logs", "svocert._files.sets", "svocert._files"),
    *(
        "svocert._model",
        "svocert._bank",
        "svocert._present.text",
        "svocert._verify",
        "svocert._present",
        "svocert._observe",
        "svocert._audit",
        "svocert._separate",
    ),
    *("svocert._control", "svocert.testing", "svocert._cli", "svocert"),
]
PACKAGES = ["exact", "float_impl", "certificates", "svocert"]
DATA_TYPES = {"exact.base.decimals", "exact.base.errors", "exact.base.rational"}
DATA_TYPES |= {f"exact.model.{name}" for name in ("facts", "lifted", "vertex_models", "problem")}


def path_of(name):
    return ROOT.joinpath(*name.split("."))


def nodes(path):
    return ast.walk(ast.parse(path.read_text()))


def imports(folder):
    """Return the modules that the files directly in `folder` import, anywhere in their text."""
    found = set()
    for node in (node for path in path_of(folder).glob("*.py") for node in nodes(path)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), folder)
            found |= {f"{base}.{alias.name}" if path_of(base).is_dir() else base for alias in node.names}
    # The commands call the public interface, whose names are loaded on first use.
    return found - {"svocert"} if folder == "svocert._cli" else found


def folder_of(module):
    return module if path_of(module).is_dir() else module.rpartition(".")[0]


def imports_under(prefix):
    return {module for folder in FOLDERS if folder.startswith(prefix) for module in imports(folder)}


def test_every_folder_has_its_place():
    found = {path.parent for package in PACKAGES for path in path_of(package).rglob("*.py")}
    assert found == set(map(path_of, FOLDERS))


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_point_one_way(folder):
    allowed = FOLDERS[: FOLDERS.index(folder) + 1]
    ours = {module for module in imports(folder) if module.split(".")[0] in PACKAGES}
    assert {module for module in ours if folder_of(module) not in allowed} == set()


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_is_small(folder):
    assert len(list(path_of(folder).glob("*.py"))) <= 15


def test_the_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [folder for folder in folders if not (ROOT / folder).is_dir()] == []


def test_the_float_observer_takes_no_exact_geometry():
    assert {
        name for name in imports_under("float_impl") if name.split(".")[0] in ("exact", "cdd")
    } <= DATA_TYPES


def test_ground_truth_takes_nothing_from_the_float_observer():
    # exact/ is below float_impl anyway; these choose the truth, and turn its answers into proofs.
    for path in (
        "svocert/_audit/judge.py",
        "svocert/_audit/region.py",
        "certificates/chain_proofs.py",
        "certificates/polytope_proofs.py",
    ):
        modules = {node.module for node in nodes(ROOT / path) if isinstance(node, ast.ImportFrom)}
        assert not {name for name in modules | imports_under("exact") if name.startswith("float_impl")}
    assert not {
        name for name in imports_under("float_impl") if name.startswith(("exact.lp", "exact.support"))
    }


def test_the_checker_needs_only_the_standard_library():
    outside = {
        name for name in imports_under("certificates.checker") if not name.startswith("certificates.checker")
    }
    assert {name.split(".")[0] for name in outside} <= sys.stdlib_module_names


@pytest.mark.parametrize("package", PACKAGES)
def test_only_the_front_does_input_and_output_and_nothing_evaluates_text(package):
    for path in path_of(package).rglob("*.py"):
        for node in (node for node in nodes(path) if isinstance(node, ast.Call)):
            name = getattr(node.func, "id", getattr(node.func, "attr", ""))
            assert name not in ("eval", "exec", "sympify", "parse_expr"), path
            assert package == "svocert" or "checker" in path.parts or name not in ("print", "open"), path


def test_each_long_test_exists():
    for line in (ROOT / "tests" / "long.txt").read_text().splitlines()[1:]:
        path, name = line.split("[")[0].split("::")
        assert f"def {name}(" in (ROOT / path).read_text(), line
