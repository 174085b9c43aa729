"""Entries such as "-k/m": parsed by a whitelist, then split by sympy into terms."""

import ast
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import sub
from typing import Any, NamedTuple, TypeAlias

from exact.base import limits
from exact.base.errors import InputError, quoted, suggestion
from exact.base.rational import ONE, Q, is_number, rational
from exact.model.ratios import Features, Polynomial, Powers, value

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{NAME.pattern})|(\*\*|[-+*/^()]))"
)


class Ratio(NamedTuple):
    """A monomial in the parameters, over a polynomial whose first coefficient is 1."""

    monomial: Powers
    denominator: Polynomial

    @staticmethod
    def one(parameters: int) -> "Ratio":
        """Return the constant 1."""
        return Ratio((0,) * parameters, (((0,) * parameters, ONE),))

    @property
    def affine(self) -> bool:
        """Whether it is 1, or a parameter."""
        return sum(self.monomial) <= 1 and self.denominator == Ratio.one(len(self.monomial)).denominator


@dataclass(frozen=True)
class Varying:
    """A coefficient that is a ratio of polynomials in the log's signals."""

    numerator: Polynomial
    denominator: Polynomial
    source: str

    @property
    def leading(self) -> Q:
        """The ratio of the two polynomials' first coefficients."""
        return self.numerator[0][1] / self.denominator[0][1]

    @property
    def signals(self) -> set[int]:
        """The numbers of the signals that it names."""
        return {
            i for powers, _ in (*self.numerator, *self.denominator) for i, power in enumerate(powers) if power
        }

    def at(self, signals: Sequence[Q]) -> Q:
        """Return the coefficient's value."""
        top, bottom = value(self.numerator, signals), value(self.denominator, signals)
        if not bottom:
            raise InputError(f"the entry {quoted(self.source)} divides by zero")
        return top / bottom


Entry: TypeAlias = dict[Ratio, Q | Varying]
"""The sum of some ratios, each times a coefficient that is not zero."""


def terms_of(
    entry: object, constants: Mapping[str, Q], parameters: Sequence[str] = (), signals: Sequence[str] = ()
) -> Entry:
    """Return the terms of an entry."""
    if not isinstance(entry, str) or is_number(entry.strip()):
        number = rational(entry)
        return {Ratio.one(len(parameters)): number} if number else {}
    import sympy

    symbols = {name: sympy.Symbol(name) for name in (*parameters, *signals)}
    values = {name: sympy.Rational(int(q.p), int(q.q)) for name, q in constants.items()} | symbols
    tree, leaves = _parse(entry)
    expression, _ = _evaluate(tree, [_leaf(leaf, values) for leaf in leaves], 0)
    top, bottom = sympy.fraction(sympy.cancel(expression))
    if top.has(sympy.zoo, sympy.nan) or bottom == 0:
        raise InputError(f"{quoted(entry)} divides by zero")
    unknowns, known = [symbols[name] for name in parameters], [symbols[name] for name in signals]
    if top == 0:
        return {}
    if not unknowns:
        return {Ratio.one(0): _coefficient(top, bottom, known, entry)}
    scale, divisor = sympy.Poly(bottom, *unknowns).primitive()
    scale, divisor = scale * divisor.LC(), sympy.cancel(divisor.as_expr() / divisor.LC())
    if known and divisor.has(*known):
        raise InputError(f"{quoted(entry)} has a denominator in which a parameter is added to a signal")
    # The terms of one entry share the powers that cancel, so no two of them become alike.
    bottom_terms = _polynomial(divisor, unknowns)
    found: Entry = {}
    for powers, factor in sympy.Poly(top, *unknowns).terms():
        common = [min(column) for column in zip(powers, *(own for own, _ in bottom_terms), strict=True)]
        reduced = tuple((tuple(map(sub, own, common)), c) for own, c in bottom_terms)
        found[Ratio(tuple(map(sub, powers, common)), reduced)] = _coefficient(factor, scale, known, entry)
    return found


def over_one_denominator(ratios: Sequence[Ratio]) -> Features:
    """Return the ratios over their least common denominator."""
    import sympy

    p = sympy.symbols(f"p:{len(ratios[0].monomial)}")

    def expression(polynomial: Polynomial) -> Any:
        return sum(
            sympy.Rational(int(c.p), int(c.q)) * math.prod(map(pow, p, powers)) for powers, c in polynomial
        )

    common = sympy.Integer(1)
    for denominator in dict.fromkeys(ratio.denominator for ratio in ratios):
        common = sympy.lcm(common, expression(denominator))
        if sympy.Poly(common, *p).total_degree() > limits.EXPRESSION_DEGREE:
            raise InputError(
                f"the entries' common denominator is beyond the limit of degree {limits.EXPRESSION_DEGREE}"
            )
    tops = (sympy.cancel(expression(((top, ONE),)) * common / expression(bottom)) for top, bottom in ratios)
    return Features(tuple(_polynomial(top, p) for top in tops), _polynomial(common, p))


def _polynomial(expression: Any, variables: Sequence[Any]) -> Polynomial:
    import sympy

    return tuple((powers, rational(c)) for powers, c in sympy.Poly(expression, *variables).terms())


def _coefficient(top: Any, bottom: Any, signals: list[Any], source: str) -> Q | Varying:
    if (top / bottom).is_Rational:
        return rational(top / bottom)
    return Varying(_polynomial(top, signals), _polynomial(bottom, signals), source)


def _parse(entry: str) -> tuple[ast.expr, list[str]]:
    """Return the syntax tree, in which leaf i is named _i, and the leaves' text."""
    if len(entry) > limits.EXPRESSION_LENGTH:
        raise InputError(f"an expression is longer than the limit of {limits.EXPRESSION_LENGTH} characters")
    source, leaves, at = [], list[str](), 0
    stripped = entry.strip().replace("−", "-")
    while at < len(stripped):
        match = _TOKEN.match(stripped, at)
        if not match:
            raise InputError(
                f"{quoted(entry)} holds {quoted(stripped[at:].lstrip()[0])}, which is not arithmetic"
            )
        source.append(f"_{len(leaves)}" if match[1] else match[2].replace("^", "**"))
        leaves += [match[1]] if match[1] else []
        at = match.end()
    if source.count("(") > limits.EXPRESSION_DEPTH * 3:
        raise InputError(f"an expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}")
    try:
        tree = ast.parse(" ".join(source), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"{quoted(entry)} is not a well-formed expression") from None
    if any(isinstance(node, ast.Call | ast.Tuple | ast.Starred) for node in ast.walk(tree)):
        raise InputError(f"{quoted(entry)} is not plain arithmetic: use + - * / ^ and brackets")
    return tree, leaves


def _leaf(token: str, values: Mapping[str, Any]) -> Any:
    import sympy

    if is_number(token):
        result = rational(token)
        return sympy.Rational(int(result.p), int(result.q))
    if token not in values:
        raise InputError(
            f"unknown name {quoted(token)}: it is no constant, no region's parameter and not among "
            f"the log's signals{suggestion(token, values)}"
        )
    return values[token]


def _evaluate(node: ast.expr, leaves: list[Any], depth: int) -> tuple[Any, int]:
    """Return the value of `node` and a bound on its degree, which limits the cost of expanding it."""
    if depth > limits.EXPRESSION_DEPTH:
        raise InputError(f"an expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}")
    if isinstance(node, ast.Name):
        result = leaves[int(node.id[1:])]
        return result, int(result.is_Symbol)
    if isinstance(node, ast.UnaryOp):
        result, degree = _evaluate(node.operand, leaves, depth + 1)
        return (-result if isinstance(node.op, ast.USub) else result), degree
    assert isinstance(node, ast.BinOp)
    (a, m), (b, n) = _evaluate(node.left, leaves, depth + 1), _evaluate(node.right, leaves, depth + 1)
    if isinstance(node.op, ast.Pow):
        if not b.is_Integer or abs(b) > limits.EXPONENT:
            raise InputError(f"a power needs a whole exponent within the limit of ±{limits.EXPONENT}")
        degree = m * abs(int(b))
    elif isinstance(node.op, ast.Add | ast.Sub) and a.is_polynomial() and b.is_polynomial():
        degree = max(m, n)
    else:
        degree = m + n
    if degree > limits.EXPRESSION_DEGREE or math.comb(degree + len((a + 2 * b).free_symbols), degree) > 5000:
        raise InputError(f"an expression's degree is beyond the limit of {limits.EXPRESSION_DEGREE}")
    match node.op:
        case ast.Add():
            result = a + b
        case ast.Sub():
            result = a - b
        case ast.Mult():
            result = a * b
        case ast.Div() if b != 0:
            result = a / b
        case ast.Pow() if a != 0 or b >= 0:
            result = a**b
        case _:
            raise InputError("an expression divides by zero")
    if result.is_Rational:
        rational(result)  # Refuses a number that has grown too long.
    return result, degree
