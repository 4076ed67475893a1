"""A condition on the rows, as a paper would print it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from rdlib.io.expression_syntax import GROUP_FUNCTIONS, Column, Constant, Node, Operation, parse
from rdlib.report.formats import listed, number

_SIGNS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "<": "<", ">": ">"}
_OPPOSITES = {"==": "!=", "!=": "==", "<=": ">", ">=": "<", "<": ">=", ">": "<="}
_ARITHMETIC = {"+": " + ", "-": " − ", "*": " × ", "/": "/", "//": " // ", "%": " mod ", "**": "^"}
_UNARY = {"negative": "−", "positive": "+"}
_TESTS = {"is_missing": ("missing", "non-missing"), "is_finite": ("finite", "non-finite")}
_SEARCHES = {"contains": "containing", "startswith": "starting with", "endswith": "ending in"}
_SUMMARIES = {"min": "minimum", "max": "maximum"}


def condition_in_words(condition: str, label: Callable[[str], str]) -> str:
    """To follow "observations with". It has no verb, which would have to agree with a label.

    >>> condition_in_words('age>=20 and sex == "f" and not is_missing(pay)', str.upper)
    'AGE ≥ 20, SEX = f and non-missing PAY'
    """
    return _Printer(label).condition(parse(condition).tree)


@dataclass(frozen=True)
class _Printer:
    label: Callable[[str], str]

    def condition(self, node: Node, denied: bool = False, within: bool = False) -> str:
        """What holds where `node` is true or, if `denied`, false. `within` another, in brackets."""
        if not _is_logical(node):
            return f"{self.value(node)} = {0 if denied else 1}"
        assert isinstance(node, Operation)
        name, (first, *rest) = node.name, node.operands
        if name == "not":
            return self.condition(first, not denied, within)
        if name in _TESTS:
            return f"{_TESTS[name][denied]} {self.operand(first)}"
        negation = "not " if denied else ""
        if name in _SEARCHES:
            return f"{self.value(first)} {negation}{_SEARCHES[name]} {self.value(rest[0])}"
        if name == "in":
            return f"{self.value(first)} {negation}in {{{', '.join(map(self.value, rest))}}}"
        if name in ("and", "or"):
            parts = [self.condition(one, denied, within=True) for one in node.operands]
            needs_all = (name == "and") != denied
        else:
            values, signs = list(map(self.value, node.operands)), name.split()
            steps = [
                f"{_SIGNS[_OPPOSITES[sign] if denied else sign]} {value}"
                for sign, value in zip(signs, values[1:], strict=True)
            ]
            if not denied or len(steps) == 1:
                return " ".join([values[0], *steps])
            parts = [f"{value} {step}" for value, step in zip(values, steps, strict=False)]
            needs_all = False
        text = listed(parts, most=len(parts)) if needs_all else " or ".join(parts)
        return f"({text})" if within else text

    def value(self, node: Node) -> str:
        if isinstance(node, Column):
            return self.label(node.name)
        if isinstance(node, Constant):
            return _constant(node.value)
        if _is_logical(node):
            return f"({self.condition(node)})"
        if node.name in _ARITHMETIC:
            return _ARITHMETIC[node.name].join(map(self.operand, node.operands))
        if node.name in _UNARY:
            return _UNARY[node.name] + self.operand(node.operands[0])
        first, *rest = node.operands
        if node.name in GROUP_FUNCTIONS:
            kind = node.name.removeprefix("group_")
            groups = listed(map(self.value, rest), most=len(rest))
            return f"{_SUMMARIES.get(kind, kind)} of {self.operand(first)} within {groups}"
        return f"{node.name}({', '.join(map(self.value, node.operands))})"

    def operand(self, node: Node) -> str:
        """In brackets, if it is itself made with an operator or in words."""
        loose = (*_ARITHMETIC, *_UNARY, *GROUP_FUNCTIONS)
        is_loose = isinstance(node, Operation) and node.name in loose
        return f"({self.value(node)})" if is_loose else self.value(node)


def _is_logical(node: Node) -> bool:
    kinds = ("and", "or", "not", "in", *_SIGNS, *_TESTS, *_SEARCHES)
    return isinstance(node, Operation) and node.name.split()[0] in kinds


def _constant(value: bool | float | str) -> str:
    if isinstance(value, str):
        return value or "“”"
    return "missing" if math.isnan(value) else number(float(value), 15)
