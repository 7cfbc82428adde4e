"""Values as they are typed in a field, and back."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solver import InputError, RotatedK

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_PRODUCT = re.compile(rf"(?P<factor>{_NUMBER.pattern})\s*\.?\*\s*(?P<list>(diag\s*\()?\[.*)")
_STEP = re.compile(rf"\s*(?:t\s*=\s*)?(?P<time>{_NUMBER.pattern})\s*:(?P<value>.*)", re.DOTALL)
_STEPS_AS_IN_A_FILE = re.compile(
    r"times\s*=\s*(?P<times>\[.*?\])\s*,\s*values\s*=\s*(?P<values>\[.*\])"
)
_TURNED = re.compile(r"\{\s*principal\s*=(?P<principal>.*),\s*angle\s*=(?P<angle>.*)\}")
STEPS_EXAMPLE = "0: 1; 10: 2.5"
_DEEPEST = 4
_LONGEST_RANGE = 10_000
# As in MATLAB, a space parts two entries unless an operator joins them: [1 -2], but [1 - 2].
_GAP = re.compile(r"(?<=[\w.)\]}])\s+(?=[-+]?(?:[\w(\[{]|\.\d))")
_WORD_OPERATOR = re.compile(r"\b(?:and|or|not)\b", re.IGNORECASE)


def format_value(value: Any, bare: bool = False) -> str:
    """A `bare` list has no brackets round the outside."""
    if value is None:
        return ""
    if isinstance(value, RotatedK):  # as one step of a K; otherwise its angle has a field
        return (
            f"{{principal = {format_value(value.principal)}, angle = {format_value(value.angle)}}}"
        )
    if isinstance(value, Mapping):
        steps = zip(value["times"], value["values"], strict=True)
        return "; ".join(f"{format_value(time)}: {format_value(own)}" for time, own in steps)
    if isinstance(value, list | tuple):
        inner = ", ".join(
            f"{{{format_value(entry)}}}" if isinstance(entry, Mapping) else format_value(entry)
            for entry in value
        )
        return inner if bare else f"[{inner}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, Path):
        return str(value)
    return str(value).replace("\n", " ")


def read_value(text: str, key: str, depth: int = 0) -> Any:
    """Nothing, a number, an expression's text, or a bracketed list of those.

    A list may also be written as in MATLAB: `[1 0.5; 0.5 2]`, or `[0:2]`.
    """
    text = text.strip()
    if text.startswith("{") and text.endswith("}"):
        return _steps(text[1:-1], key, depth + 1)
    if (product := _PRODUCT.fullmatch(text)) and depth == 0:
        return _scaled(read_value(product["list"], key), read_value(product["factor"], key))
    if diagonal := re.fullmatch(r"diag\s*\(\s*(\[[^][;]*\])\s*\)", text):
        text = diagonal[1]  # a list for K is its diagonal
    if text.startswith("[") and text.endswith("]") and len(_split(text)) == 1:
        if depth == _DEEPEST:
            raise InputError(key, "the lists are nested too deep")
        return _entries(text[1:-1], key, depth + 1)
    if text.startswith("[") and len(_split(text)) == 1:
        raise InputError(key, "expected ']' at the end")
    if _NUMBER.fullmatch(text):
        number = float(re.sub("[dD]", "e", text))
        return int(text) if text.lstrip("+-").isdigit() and len(text) < 20 else number
    return text or None


def read_timed(text: str, key: str) -> Any:
    """A value, or one that steps in time: `0: -500; 10: 0`. Inside a list that takes braces."""
    return _steps(text, key, 0) if _STEP.match(text) else read_value(text, key)


def _steps(text: str, key: str, depth: int) -> dict[str, Any]:
    if depth > _DEEPEST:
        raise InputError(key, "the lists are nested too deep")
    if listed := _STEPS_AS_IN_A_FILE.fullmatch(text.strip()):
        return {name: read_value(own, key, depth) for name, own in listed.groupdict().items()}
    times, values = [], []
    for entry in _split(text.strip().removesuffix(";"), ";"):
        step = _STEP.fullmatch(entry)
        if step is None or not step["value"].strip() or len(_split(step["value"], ":")) > 1:
            cause = f"write each step as time: value, with ; between them, as in {STEPS_EXAMPLE}"
            raise InputError(key, cause)
        times.append(read_value(step["time"], key))
        if turned := _TURNED.fullmatch(step["value"].strip()):
            values.append(RotatedK(*(read_value(own, key, depth) for own in turned.groups())))
        else:
            values.append(read_value(step["value"], key, depth))
    return {"times": tuple(times), "values": tuple(values)}


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, Mapping):
        return {**value, "values": _scaled(value["values"], factor)}
    if isinstance(value, tuple):
        return tuple(_scaled(entry, factor) for entry in value)
    if isinstance(value, str):
        return f"{format_value(factor)}*({value})"
    return None if value is None else float(f"{factor * value:.15g}")


def read_list(text: str, key: str) -> tuple[Any, ...] | None:
    """With or without the outer brackets."""
    if not text.replace(",", " ").strip():
        return None
    entries = _entries(text.strip().strip(","), key, 0)
    return entries[0] if len(entries) == 1 and isinstance(entries[0], tuple) else entries


def _entries(text: str, key: str, depth: int) -> tuple[Any, ...]:
    """Of a list with no outer brackets. Semicolons part rows, and a single column is a list."""
    if len(rows := _split(text.strip().removesuffix(";"), ";")) > 1:
        matrix = tuple(_entries(row, key, depth) for row in rows)
        return tuple(row[0] for row in matrix) if all(len(row) == 1 for row in matrix) else matrix
    entries: list[Any] = []
    listed = _split(rows[0])
    for entry in listed:
        # Among commas, a space parts only plain numbers: [x -1, 2] has two entries.
        is_spaced = len(listed) == 1 or all(map(_NUMBER.fullmatch, entry.split()))
        for word in _words(entry) if is_spaced else [entry]:
            entries += _range(word, key) or [read_value(word, key, depth)]
    return tuple(entries)


def _words(text: str) -> list[str]:
    if _WORD_OPERATOR.search(text):
        return [text]
    parted = _split(_GAP.sub("\0", text), "\0")
    return [word.replace("\0", " ") for word in parted]


def _range(text: str, key: str) -> list[Any]:
    """MATLAB's first:last or first:step:last. Other text gives nothing."""
    words = [word.strip() for word in text.split(":")]
    if len(words) not in (2, 3) or not all(map(_NUMBER.fullmatch, words)):
        return []
    numbers = [read_value(word, key) for word in words]
    first, step, last = numbers if len(numbers) == 3 else (numbers[0], 1, numbers[1])
    steps = (last - first) / step if step else -1
    if not 0 <= steps < _LONGEST_RANGE:
        raise InputError(key, f"the range must hold from 1 to {_LONGEST_RANGE:,} numbers")
    return [round(first + i * step, 14) for i in range(int(steps + 1e-9) + 1)]


def read_count(text: str, key: str) -> Any:
    """A number that may have marks between its thousands."""
    grouped = re.fullmatch(r"\s*\d{1,3}([, _]\d{3})+\s*", text)
    return read_value(re.sub(r"[, _]", "", text) if grouped else text, key)


def _split(text: str, mark: str = ",") -> list[str]:
    """At the marks outside all brackets."""
    entries = []
    depth = start = 0
    for at, char in enumerate(text):
        if char in "([{":
            depth += 1
        elif char in ")]}":
            depth -= 1
        elif char == mark and depth == 0:
            entries.append(text[start:at])
            start = at + 1
    return [*entries, text[start:]]
