"""Read an expression into a formula. The text is only ever data."""

import math
import re
from functools import reduce

from solver.checks import shown
from solver.errors import InputError, suggestion
from solver.problem import formula
from solver.problem.formula import FUNCTIONS, Node, apply

MAX_LENGTH = 20_000
MAX_NESTING = 100

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
    r"|(?P<word>[^\W\d]\w*)|(?P<symbol>\*\*|\.[*/^]|[<>=!~]=|[-+*/^<>(),])|(?P<other>\S))"
)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00d7": "*", "\u00b7": "*"})
_OTHER_SPELLINGS = {"**": "^", ".^": "^", ".*": "*", "./": "/", "~=": "!="}  # Python's and MATLAB's
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# How tightly each operator binds.
_STRENGTH = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(_COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "^": 8,
}
_NOT, _SIGN = 3, 7  # the strengths of the prefix operators
_ALIASES = {"ln": "log", "arctan2": "atan2", "minimum": "min", "maximum": "max"} | {
    f"arc{name[1:]}": name for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")
}
RESERVED = frozenset({"x", "y", "z", "pi", "and", "or", "not"})


def parse(text: str, key: str) -> Node:
    """The formula that `text` spells. An `InputError` names `key`, and the faulty character."""
    if len(text) > MAX_LENGTH:
        raise InputError(key, f"the expression is longer than {MAX_LENGTH:,} characters")
    return _Parser(text, key).whole_text()


class _Parser:
    """Precedence climbing, over a stack of tokens."""

    def __init__(self, text: str, key: str) -> None:
        self.key = key
        self.depth = 0
        self.tokens: list[tuple[str, str, int]] = []  # kind, text, column; the next one last
        for match in _TOKEN.finditer(text.translate(_TYPOGRAPHY).rstrip()):
            kind = match.lastgroup or ""
            word, column = match[kind], match.start(kind) + 1
            if kind == "other":
                raise self.error(f"{shown(word)} is not allowed in an expression", column)
            if word.lower() in ("and", "or", "not"):
                kind, word = "symbol", word.lower()
            word = _OTHER_SPELLINGS.get(word, word)
            self.tokens.append((kind, word, column))
        self.tokens.append(("end", "", len(text) + 1))
        self.tokens.reverse()

    def error(self, cause: str, column: int) -> InputError:
        return InputError(self.key, f"{cause} (at character {column})")

    def unexpected(self, wanted: str) -> InputError:
        kind, word, column = self.tokens[-1]
        if kind == "end":
            return InputError(self.key, f"expected {wanted} at the end")
        return self.error(f"expected {wanted}, not {shown(word)}", column)

    def take(self, symbol: str) -> bool:
        """Consume the next token if it is `symbol`, and say whether it was."""
        if found := self.tokens[-1][:2] == ("symbol", symbol):
            self.tokens.pop()
        return found

    def close_bracket(self) -> None:
        if not self.take(")"):
            raise self.unexpected("')'")

    def whole_text(self) -> Node:
        node = self.expression(0)
        if self.tokens[-1][0] != "end":
            raise self.unexpected("an operator such as *")
        return node

    def finite(self, node: Node, column: int) -> Node:
        if node.operation == "number" and not math.isfinite(node.value):
            raise self.error("the value is not finite", column)
        return node

    def expression(self, weakest: int) -> Node:
        """Read on for as long as the operators bind more tightly than `weakest`."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(self.key, f"the expression is nested more than {MAX_NESTING} deep")
        left = self.operand()
        compared = None  # the right side of the last comparison, which a chain compares again
        while _STRENGTH.get(self.tokens[-1][1], 0) > weakest:
            _, operator, column = self.tokens.pop()
            right = self.expression(_SIGN if operator == "^" else _STRENGTH[operator])
            if compared is not None and operator in _COMPARISONS:  # a < b < c
                left = apply("and", left, apply(operator, compared, right))
            else:
                left = self.finite(apply(operator, left, right), column)
            compared = right if operator in _COMPARISONS else None
        self.depth -= 1
        return left

    def operand(self) -> Node:
        if self.take("-"):
            return -self.expression(_SIGN)
        if self.take("+"):
            return self.expression(_SIGN)
        if self.take("not"):
            return apply("not", self.expression(_NOT))
        if self.take("("):
            inner = self.expression(0)
            self.close_bracket()
            return inner
        if self.tokens[-1][0] not in ("number", "word"):
            raise self.unexpected("a number, a name or '('")
        kind, word, column = self.tokens.pop()
        if kind == "number":
            return self.finite(formula.number(float(re.sub("[dD]", "e", word))), column)
        if self.take("("):
            return self.finite(self.call(word, column), column)
        if word.lower() in ("pi", "\u03c0"):
            return formula.number(math.pi)
        return formula.name(word)

    def call(self, word: str, column: int) -> Node:
        function = _ALIASES.get(word.lower(), word.lower())
        if function not in FUNCTIONS:
            cause = f"unknown function {shown(word)}{suggestion(word, FUNCTIONS)}"
            raise InputError(self.key, cause)
        arguments = [self.expression(0)]
        while self.take(","):
            arguments.append(self.expression(0))
        self.close_bracket()
        if function in ("min", "max") and len(arguments) > 2:
            return reduce(lambda a, b: apply(function, a, b), arguments)
        if len(arguments) != (wanted := FUNCTIONS[function][0]):
            raise self.error(f"{function} takes {wanted} arguments, not {len(arguments)}", column)
        return apply(function, *arguments)
