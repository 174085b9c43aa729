"""Takes the fields of a set from an object of MATLAB or Python.

Whatever else the object holds may change the set, as lines do beside a zonotope's generators. So it is refused
unless it is empty, or is known only to describe the set.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from exact.base.errors import InputError, quoted
from svocert._base.values import listed
from svocert._files.sets import ellipsoids
from svocert._files.sets.forms import (
    KEYS,
    SHAPE_KEYS,
    filled,
    has_no_form,
    without_stray_radius,
    without_stray_shape,
)

_DESCRIPTIVE = re.compile(
    # Sizes, and quantities that follow from the set.
    r"(latent|ambient|affine)?dim(ension)?|ndim|shape|size|order|volume|area|diameter|widths?"
    r"|n|nx|nc|ng[bc]?|(n|num)(states|halfspaces|vertices|equalities|constraints|generators)"
    r"|bbox|boundingbox|cheb(r|xc)"
    # Properties that a toolbox remembers.
    r"|(is|has|in|min|irredundant)[hv]?rep|emptyset"
    r"|(is)?(bounded|fulldim(ensional)?|singleton|zonotope|convex|sharp|valid)"
    # Labels and settings.
    r"|t|time(stamp)?|step|index|id|name|label|meta(data)?|precedence|cvxpyargs.*"
)
"""Names, in lower case and without underscores."""
_CACHES = {
    "Polyhedron": {"Internal", "Functions", "Data"},
    "zonotope": {"halfspace"},
    "conZonotope": {"ksi", "R"},
}
"""What the classes of MPT3 and CORA keep beside a set."""
_COPIES = {"Gc": ("G",), "Ac": ("A",), "Z": ("c", "G"), "H": ("A", "b"), "He": ("Ae", "be")}
"""Attributes that may only repeat others, side by side: in ZonoOpt, CORA and pycvxset."""
_OTHER_KIND = re.compile(r"ellips|ball|sphere|poly.*zono|hyb", re.IGNORECASE)
_MODE = re.compile(r"norm|sense|sign|domain|^p$", re.IGNORECASE)
"""Names under which even text says how to read the numbers."""


def python_fields(value: Any) -> dict[str, Any]:
    """Return the fields of the set that a Python object stands for."""
    empty = getattr(value, "is_empty", False)
    if empty() if callable(empty) else empty:
        return {"empty": True}
    attributes = {name: getattr(value, name, None) for name in SHAPE_KEYS}
    for name in dir(value):
        # A property that only describes the set may be costly, so it is left alone.
        if not name.startswith("_") and name not in attributes and not _describes(name):
            try:
                attributes[name] = getattr(value, name, None)
            except Exception as error:  # The property is the user's code.
                raise InputError(
                    f"the attribute {quoted(name)} may change the set, and raises {error!r}"
                ) from None
    for name, private in getattr(value, "__dict__", {}).items():
        behind_a_property = attributes.get(name.lstrip("_")) is not None
        if name.startswith("_") and getattr(private, "ndim", 0) and not behind_a_property:
            attributes[name] = private
    attributes |= {name: _from_codac(attributes[name]) for name in ("mu", "G") if name in attributes}
    given = {name: own for name, own in attributes.items() if own is not None and not callable(own)}
    return shape_fields(type(value).__name__, given)


def _from_codac(value: Any) -> Any:
    """Return the entries of codac's vector or matrix, which is no array. Anything else stays as it is."""
    if not type(value).__module__.startswith("codac"):
        return value
    if type(value).__name__ == "Matrix":
        return [[value(i, j) for j in range(value.cols())] for i in range(value.rows())]
    return list(value) if type(value).__name__ == "Vector" else value


def shape_fields(kind: str, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of the set that an object of the class `kind` stands for."""
    attributes = without_stray_shape(ellipsoids.in_our_names(kind, attributes))
    if has_no_form(attributes) or attributes.keys() >= {"mu", "G"}:
        ellipsoids.refuse_doubt(attributes)
    own = {name: value for name, value in attributes.items() if not _is_copy(name, attributes)}
    found = without_stray_radius({name: value for name, value in own.items() if name in SHAPE_KEYS})
    further = [
        name
        for name, value in own.items()
        if name not in (*KEYS, *_CACHES.get(kind, ())) and _may_change_the_set(name, value)
    ]
    keys = {SHAPE_KEYS[name] for name in found}
    if "G" in keys:
        verdict = "has generators, but is no zonotope"
    elif "radius" in keys:
        verdict = "has a radius, but is no box"
    elif "shape" in keys:
        verdict = "has a shape, but is no plain ellipsoid"
    else:
        verdict = "is no plain polytope"
    if keys & {"G", "radius"} and _OTHER_KIND.search(kind):
        advice = ellipsoids.SETTLED_BY if "ellips" in kind.lower() else "give a form that audit reads"
        raise InputError(f"this {kind} {verdict}; {advice}")
    if further and found:
        raise InputError(
            f"this {kind} {verdict} if its {', '.join(map(quoted, further[:10]))} can change the set; "
            "give only the fields of a form that audit reads, as a struct or a dict"
        )
    return found


def _describes(name: str) -> bool:
    # A single capital, as in N or T, is the name of a matrix.
    return bool(_DESCRIPTIVE.fullmatch(name.replace("_", "").lower() if len(name) > 1 else name))


def _may_change_the_set(name: str, value: Any) -> bool:
    if value is None or _describes(name):
        return False
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, str):
        return bool(_MODE.search(name) or _OTHER_KIND.search(value))
    if isinstance(value, bool | np.bool_ | Mapping):
        return bool(value)  # An option that is off changes nothing.
    return filled(value)


def _is_copy(name: str, attributes: Mapping[str, Any]) -> bool:
    """Tell whether an attribute holds just the numbers of its originals."""
    if name not in _COPIES or not all(original in attributes for original in _COPIES[name]):
        return False
    copy, *originals = (listed(attributes[key]) for key in (name, *_COPIES[name]))
    if not filled(copy):
        return True
    try:
        return np.array_equal(copy, np.column_stack([part for part in originals if filled(part)]))
    except ValueError:  # Their shapes do not fit.
        return False
