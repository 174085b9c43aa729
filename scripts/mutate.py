"""Mutation testing of the checker: python scripts/mutate.py [--survivors | --sample N | MODULE ...]

A module is named from the checker's folder, as in plant.cover. With --survivors, only the listed survivors are tried again.
With --sample, so many mutants are drawn with a fixed seed.

Each mutant changes one operator, constant or statement in one function. It is swapped into a forked copy of
one pytest session, which runs the tests in tests/certificates/checker that reach that line. No file is changed.
A survivor must be explained in scripts/survivors.toml, and each entry there must name a mutant.
"""

import ast
import copy
import importlib
import os
import random
import resource
import sys
import time
import tomllib
import types
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).resolve().parent.parent
CHECKER = ROOT / "certificates" / "checker"

OPERATORS = {
    **{
        ast.Add: ast.Sub,
        ast.Sub: ast.Add,
        ast.Mult: ast.Add,
        ast.Div: ast.Mult,
        ast.FloorDiv: ast.Mult,
        ast.LShift: ast.RShift,
    },
    **{
        ast.Lt: ast.LtE,
        ast.LtE: ast.Lt,
        ast.Gt: ast.GtE,
        ast.GtE: ast.Gt,
        ast.Eq: ast.NotEq,
        ast.NotEq: ast.Eq,
    },
    **{
        ast.Is: ast.IsNot,
        ast.IsNot: ast.Is,
        ast.In: ast.NotIn,
        ast.NotIn: ast.In,
        ast.And: ast.Or,
        ast.Or: ast.And,
    },
}
NAMES = {"min": "max", "max": "min", "all": "any", "any": "all"}


def replacements(node):
    """Yield what may stand in place of `node`."""
    other = copy.copy(node)
    if isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign) and type(node.op) in OPERATORS:
        other.op = OPERATORS[type(node.op)]()
        yield other
    elif isinstance(node, ast.Compare):
        for i, op in enumerate(node.ops):
            yield ast.Compare(
                node.left, [*node.ops[:i], OPERATORS[type(op)](), *node.ops[i + 1 :]], node.comparators
            )
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        yield ast.Constant(not node.value if isinstance(node.value, bool) else node.value + 1)
    elif isinstance(node, ast.Name) and node.id in NAMES:
        yield ast.Name(NAMES[node.id], ast.Load())
    elif isinstance(node, ast.Name) and node.id == "abs":
        yield ast.parse("lambda v: v", mode="eval").body
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        yield ast.Pass()


def sites(node):
    """Yield (parent, field, index) for everything below `node`, apart from annotations and `strict=`."""
    for field, value in ast.iter_fields(node):
        for index, child in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if (
                isinstance(child, ast.AST)
                and field not in ("annotation", "returns")
                and getattr(child, "arg", "") != "strict"
            ):
                yield node, field, index, child
                yield from sites(child)


def mutants(name):
    """Yield (description, lines, function, new code) for each mutant of a module."""
    module = importlib.import_module(f"certificates.checker.{name}")
    path = CHECKER.joinpath(*name.split(".")).with_suffix(".py")
    body = ast.parse(path.read_text()).body
    seen = Counter()
    owners = [(module, body)] + [
        (vars(module)[node.name], node.body) for node in body if isinstance(node, ast.ClassDef)
    ]
    for owner, definition in (
        (owner, node) for owner, nodes in owners for node in nodes if isinstance(node, ast.FunctionDef)
    ):
        function = vars(owner)[definition.name]
        for wrapper in ("func", "fget", "__func__", "__wrapped__"):
            function = getattr(function, wrapper, function)
        statements = [node for node in ast.walk(definition) if isinstance(node, ast.stmt)]
        for parent, field, index, node in list(sites(ast.Module(definition.body, []))):
            for other in replacements(node):
                put(
                    parent,
                    field,
                    index,
                    ast.copy_location(other, node) if other is not getattr(node, "operand", 0) else other,
                )
                new = compiled(definition, path)
                put(parent, field, index, node)
                home = min(
                    (s for s in statements if s.lineno <= node.lineno <= s.end_lineno),
                    key=lambda s: s.end_lineno - s.lineno,
                )
                context = (
                    parent
                    if isinstance(node, ast.Constant | ast.Name) and isinstance(parent, ast.expr)
                    else node
                )
                text = f"{name}.{definition.name}: {ast.unparse(context)[:70]} -> {ast.unparse(other)[:70]}"
                seen[text] += 1
                text += f" #{seen[text]}" * (seen[text] > 1)
                yield (
                    text,
                    [(str(path), line) for line in range(home.lineno, home.end_lineno + 1)],
                    function,
                    new,
                )


def compiled(definition, path):
    """Return a function's code. It is compiled within a class, so that it may call super()."""
    module = ast.parse("class Owner: pass")
    module.body[0].body = [definition]
    code = compile(ast.fix_missing_locations(module), path, "exec")
    for name in ("Owner", definition.name):
        code = next(c for c in code.co_consts if isinstance(c, types.CodeType) and c.co_name == name)
    return code


def forget():
    """Empty the checker's caches, whose results would hide a mutant."""
    for name in modules():
        for value in vars(importlib.import_module(f"certificates.checker.{name}")).values():
            if hasattr(value, "cache_clear"):
                value.cache_clear()


def put(parent, field, index, node):
    if index is None:
        setattr(parent, field, node)
    else:
        getattr(parent, field)[index] = node


def passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False))


class Mutation:
    """A pytest plugin that takes over the run."""

    def __init__(self, names, only):
        self.names, self.only, self.total, self.survivors = names, only, 0, []

    def pytest_runtestloop(self, session):
        reached, seconds = defaultdict(set), {}
        for item in session.items:

            def trace(frame, event, argument, item=item):
                if frame.f_code.co_filename.startswith(str(CHECKER)):
                    reached[frame.f_code.co_filename, frame.f_lineno].add(item)
                    return trace

            start = time.perf_counter()
            sys.settrace(trace)
            assert passes(item), f"{item.nodeid} fails without a mutant"
            sys.settrace(None)
            seconds[item] = time.perf_counter() - start
        running = {}
        forget()

        def reap():
            pid, status = os.wait()
            text = running.pop(pid)
            self.survivors += [text] * (status == 0)

        for text, lines, function, code in (mutant for name in self.names for mutant in mutants(name)):
            if self.only and text not in self.only:
                continue
            self.total += 1
            if len(running) >= (os.cpu_count() or 1):
                reap()
            original, function.__code__ = function.__code__, code  # A failure here must not count as a kill.
            if (pid := os.fork()) == 0:
                resource.setrlimit(resource.RLIMIT_CPU, (60, 60))  # A busy machine must not kill a mutant.
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
                tests = sorted(set().union(*(reached[line] for line in lines)), key=seconds.get)
                os._exit(0 if all(map(passes, tests)) else 1)
            function.__code__, running[pid] = original, text
        while running:
            reap()
        return True


def modules():
    """Return the name of each module of the checker, apart from its entry point."""
    paths = (path.relative_to(CHECKER).with_suffix("") for path in CHECKER.rglob("[a-z]*.py"))
    return sorted(".".join(path.parts) for path in paths)


def main():
    os.chdir(ROOT)
    explained = tomllib.loads((ROOT / "scripts" / "survivors.toml").read_text())
    kinds = {text: kind for kind, entries in explained.items() for text in entries}
    again = sys.argv[1:] == ["--survivors"]
    every = [text for name in modules() for text, *_ in mutants(name)]
    stale = sorted(set(kinds) - set(every))
    for text in stale:
        print("STALE", text)
    if sys.argv[1:2] == ["--sample"]:
        print(f"{len(every)} mutants in all")
        plugin = Mutation(modules(), set(random.Random(0).sample(every, int(sys.argv[2]))))
    else:
        plugin = Mutation(modules(), kinds) if again else Mutation(sys.argv[1:] or modules(), None)
    tests = map(str, sorted(ROOT.glob("tests/certificates/checker/**/test_*.py")))
    if pytest.main(
        ["-q", "--tb=no", "-p", "no:cacheprovider", "-p", "no:hypothesispytest", *tests], plugins=[plugin]
    ):
        return 2
    for text in sorted(text for text in plugin.survivors if text not in kinds):
        print("UNEXPLAINED", text)
    for text in sorted(set(kinds) - {*plugin.survivors, *stale}) if again else ():
        print("KILLED", text)
    killed = plugin.total - len(plugin.survivors)
    print(f"{killed} of {plugin.total} mutants killed ({100 * killed / plugin.total:.1f}%)")
    print("survivors:", dict(Counter(kinds.get(text, "unexplained") for text in plugin.survivors)))
    return int(bool(stale) or any(text not in kinds for text in plugin.survivors))


if __name__ == "__main__":
    sys.exit(main())
