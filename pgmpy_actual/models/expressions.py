"""Reads an expression with `ast` and checks it against a whitelist. Nothing is ever passed to `eval`."""

from __future__ import annotations

import ast
import keyword
import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

from pgmpy_actual.core.domain import PARSING

MAX_LENGTH = 1_000_000
MAX_NESTING = 100
# CPython's parser recurses once for each operator in a row, and older versions do not check for overflow.
_MAX_OPERATORS_IN_A_ROW = 900
_MAX_UNGROUPED_SIGNS = _MAX_OPERATORS_IN_A_ROW // 4
_MAX_QUOTED_LENGTH = 60  # of a part of the expression, in a message

ARITHMETIC = {ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"}
COMPARISON = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_SYNTAX = (
    "An expression may use names (in `backticks` if odd), numbers, quoted strings, and/or/not, "
    "comparisons, in, + - * / // % **, `x if c else y`, min, max and abs."
)

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ODD_NAME = re.compile(rf"{_STRING}|`(?P<quoted>[^`]+)`|(?P<foreign>\b(?=\w*[^\x00-\x7f])\w+)|(?P<comment>#)")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![\d.])"
_WARNED_OF = re.compile(
    rf"{_STRING}|\b[rR](?P<raw>{_STRING})|(?<![\w.])(?P<number>{_NUMBER})(?=and|or|i[fns]|else|not)"
)
_INSIDE = rf"[^()'\"]|{_STRING}"
_BRACKET = rf"\((?:{_INSIDE}|\((?:{_INSIDE})*\))*\)"
_FACTOR = rf"\s*(?:[+-]\s*)?(?:{_NUMBER}|(?:min|max|abs)?{_BRACKET}|[A-Za-z_]\w*\b(?:\[\d+\])?)\s*"
_ADDEND = rf"[+-]{_FACTOR}(?:(?:\*\*?|//?|%){_FACTOR})*"
# The first choices skip text, and signs that belong to a number or follow an operator.
_LONG_SUM = re.compile(
    rf"{_STRING}|[A-Za-z_]\w*|{_NUMBER}|[*/%]\s*[+-]|(?P<run>(?:{_ADDEND}){{100}})(?=[+-])"
)
_OPERATOR = re.compile(
    rf"{_STRING}|(?P<operator>[-+*/%|&^@.]|<<|>>)|(?P<reset>\b(?:and|or)\b|,)|(?P<open>\()|(?P<close>\))"
)


class BadExpression(Exception):
    """A fault in an expression. The caller knows whose it was, and raises the public error."""


@dataclass(frozen=True)
class Expression:
    """A parsed expression that passed the whitelist, with the variables that it names."""

    tree: ast.expr
    names: dict[str, Hashable]  # from each identifier in the tree to the variable that it stands for


def parse(text: str, *, slices: bool = False) -> Expression:
    """With `slices`, `Fire[4]` names the variable `("Fire", 4)`.

    >>> list(parse("`blood pressure` < 90 and not Asleep").names.values())
    ['blood pressure', 'Asleep']
    """
    if len(text) > MAX_LENGTH:
        raise BadExpression(f"it has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    if (gate := _plain_gate(text)) is not None:
        return gate
    prefix = "_name"
    while prefix in text:
        prefix += "_"
    aliases: dict[str, str] = {}

    def alias(match: re.Match[str]) -> str:
        if match["comment"]:
            raise BadExpression(f"'#' is not allowed. {_SYNTAX}")
        # Python would fold a name such as the micro sign into another, so it is set aside as well.
        name = match["quoted"] or match["foreign"]
        return f" {aliases.setdefault(name, f'{prefix}{len(aliases)}')} " if name else match[0]

    source = _ODD_NAME.sub(alias, text) if "`" in text or "#" in text or not text.isascii() else text
    source = _group_long_sums(source.replace("\r", " ").replace("\n", " ").strip())
    try:
        with PARSING:
            tree = ast.parse(_WARNED_OF.sub(_without_warning, source), mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise _too_deep() from None
        raise BadExpression(f"{getattr(error, 'msg', error)}. {_SYNTAX}") from None
    originals = {identifier: name for name, identifier in aliases.items()}
    return Expression(tree, _checked_names(tree, originals, slices))


def _plain_gate(text: str) -> Expression | None:
    """An `and` or an `or` of names and their negations, which is most of a logic model.

    Such gates share their nodes, so that a dense model does not make a million of them.
    """
    word = " and " if " and " in text else " or "
    parts = text.split(word)
    operands = list(filter(None, map(_operand, parts))) if len(parts) > 1 else []
    if len(operands) < len(parts):
        return None
    tree = ast.BoolOp(ast.And() if word == " and " else ast.Or(), [node for _, node in operands])
    return Expression(tree, {name: name for name, _ in operands})


@lru_cache(maxsize=2**14)
def _operand(text: str) -> tuple[str, ast.expr] | None:
    name = text.removeprefix("not ")
    if not (name.isascii() and name.isidentifier()) or keyword.iskeyword(name):
        return None
    node = ast.Name(name, ast.Load())
    return name, node if name == text else ast.UnaryOp(ast.Not(), node)


def _without_warning(match: re.Match[str]) -> str:
    """The same meaning, spelled so that Python's parser has nothing to warn of."""
    if match["raw"]:
        return match[0]
    if match["number"]:
        return match[0] + " "
    return re.sub(
        r"\\([\\'\"abfnrtvxNuU0-7])|\\", lambda escape: escape[0] if escape[1] else "\\\\", match[0]
    )


def _too_deep() -> BadExpression:
    return BadExpression(f"it is nested more than {MAX_NESTING} deep. Split it over several variables.")


def _group_long_sums(source: str) -> str:
    """Bracket each hundred addends, so that a count of thousands of votes parses."""
    if len(source) < _MAX_OPERATORS_IN_A_ROW:
        return source
    if source.count("+") + source.count("-") > _MAX_UNGROUPED_SIGNS:
        source = _LONG_SUM.sub(lambda match: f"+(0{match['run']})" if match["run"] else match[0], source)
    if sum(map(source.count, "+-*/%|&^@.<>")) > _MAX_OPERATORS_IN_A_ROW:
        runs = [0]
        for match in _OPERATOR.finditer(source):
            if match["open"]:
                runs.append(0)
            elif match["close"] and len(runs) > 1:
                runs.pop()
            elif match.lastgroup:
                runs[-1] = runs[-1] + 1 if match["operator"] else 0
                if runs[-1] > _MAX_OPERATORS_IN_A_ROW:
                    raise BadExpression(
                        f"it has over {_MAX_OPERATORS_IN_A_ROW} operators in a row. Group them with brackets."
                    )
    return source


def addends(node: ast.expr) -> list[tuple[ast.expr, int]]:
    """The terms of a chain of `+` and `-`, with their signs."""
    chain = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        chain.append((node.right, 1 if isinstance(node.op, ast.Add) else -1))
        node = node.left
    return [(node, 1), *reversed(chain)]


def identifier(node: ast.expr) -> str | None:
    """The key in `Expression.names` of a node that names a variable."""
    if isinstance(node, ast.Name):
        return node.id
    if (
        isinstance(node, ast.Subscript)
        and isinstance(node.value, ast.Name)
        and isinstance(node.slice, ast.Constant)
    ):
        return f"{node.value.id}[{node.slice.value!r}]"
    return None


def _checked_names(tree: ast.expr, originals: dict[str, str], slices: bool) -> dict[str, Hashable]:
    names: dict[str, Hashable] = {}
    stack = [(tree, 0)]
    while stack:
        node, depth = stack.pop()
        if depth > MAX_NESTING:
            raise _too_deep()
        if isinstance(node, ast.Name):
            names[node.id] = originals.get(node.id, node.id)
        elif slices and isinstance(node, ast.Subscript) and (key := identifier(node)):
            name = key.partition("[")[0]
            names[key] = (originals.get(name, name), ast.literal_eval(node.slice))
        else:
            stack += [(child, depth + 1) for child in reversed(_allowed_children(node))]
    return names


def _allowed_children(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.UAdd()):
            return [node.operand]
        case ast.BoolOp():
            return node.values
        case ast.Constant(value=int() | str() | None):
            return []
        case ast.Constant(value=float(number)) if math.isfinite(number):
            return []
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return [addend for addend, _ in addends(node)]
        case ast.BinOp() if type(node.op) in ARITHMETIC:
            return [node.left, node.right]
        case ast.Compare() if not any(isinstance(op, ast.Is | ast.IsNot) for op in node.ops):
            return [node.left, *node.comparators]
        case ast.IfExp():
            return [node.body, node.test, node.orelse]
        case ast.Tuple() | ast.List() | ast.Set():
            return node.elts
        case ast.Call(func=ast.Name(id="abs"), args=[_], keywords=[]):
            return node.args
        case ast.Call(func=ast.Name(id="min" | "max"), args=[_, _, *_], keywords=[]):
            return node.args
    try:
        shown = repr(ast.unparse(node)[:_MAX_QUOTED_LENGTH])
    except RecursionError:
        shown = "part of it"
    raise BadExpression(f"{shown} is not allowed. {_SYNTAX}")
