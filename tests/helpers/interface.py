"""Describes the public interface, which `store_release.py` stores at each release."""

import argparse
import dataclasses
import enum
import inspect
import json

import svocert
from svocert import cli, plots, testing


def parameters(function):
    """Return [name, kind, default] for each parameter; the default is None if there is none."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    names = {name for base in kind.__mro__ if base.__module__ != "builtins" for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return sorted(name for name in names if not name.startswith("_") or name in ("__len__", "__bool__"))


def names():
    """Return, for each public name, its parameters, its built-in bases or its value."""
    found = {}
    for module in (svocert, plots, testing):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(value):
                found[path] = {"parameters": parameters(value)}
            elif issubclass(value, enum.Enum):
                found |= {f"{path}.{member.name}": {"value": member.value} for member in value}
            elif issubclass(value, Exception):
                found[path] = {"base": next(b.__name__ for b in value.__mro__ if b.__module__ == "builtins")}
            else:
                found[path] = {"parameters": parameters(value)}
                for member in members(value):
                    method = getattr(value, member, None)
                    found[f"{path}.{member}"] = (
                        {"parameters": parameters(method)} if inspect.isroutine(method) else {}
                    )
    return found


def flags():
    """Return, for each command, its positional arguments in order and its options."""
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        command: {
            (action.option_strings or [action.dest])[-1]: {
                "values": action.nargs,
                "default": action.default,
                "required": action.required,
            }
            for action in parser._actions
        }
        for command, parser in commands.choices.items()
    }


def as_text():
    rows = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in (names() | flags()).items()]
    return "{\n" + ",\n".join(rows) + "\n}\n"
