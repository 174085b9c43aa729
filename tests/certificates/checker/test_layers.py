"""The checker's layers import one way, and only the reader and the findings see JSON."""

import ast
import re

import pytest
from support import ROOT

CHECKER = ROOT / "certificates" / "checker"
MAY_IMPORT = {"base": set(), "read": {"base"}, "plant": {"base"}, "stability": {"base", "plant"}}
MAY_IMPORT |= {"separation": {"base", "plant", "rules"}}
MAY_IMPORT |= {"rules": {"base", "plant", "stability"}}
MAY_IMPORT |= {
    "loop": {"base", "plant"},
    "findings": {"base", "read", "stability", "rules", "separation", "loop"},
}


def imports(layer):
    trees = [ast.parse(path.read_text()) for path in (CHECKER / layer).glob("*.py")]
    return [
        node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)
    ]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    outward = [node for node in imports(layer) if getattr(node, "level", 0) > 1]
    assert {(node.module or "").split(".")[0] for node in outward} <= MAY_IMPORT[layer]


@pytest.mark.parametrize("layer", ["base", "plant", "stability", "rules", "separation", "loop"])
def test_the_mathematics_is_typed(layer):
    assert not {alias.name for node in imports(layer) for alias in node.names} & {"Any", "json"}


def test_the_specification_names_functions_that_exist():
    named = re.findall(
        r"`(\w+/\w+\.py)`: ((?:`\w+`(?:, )?)+)", (ROOT / "docs" / "reference" / "certificate.md").read_text()
    )
    assert named
    for path, names in named:
        for name in re.findall(r"\w+", names):
            assert f"def {name}(" in (CHECKER / path).read_text(), (path, name)
