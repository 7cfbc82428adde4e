"""Long runs of numbers, with `n*v` for repeats and `n*` for defaults."""

import re
from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats
from solver.formats.meshes.includes import Place
from solver.formats.meshes.source import STAGE, quoted
from solver.progress import report

_CHUNK = 2**21  # bytes
_PLAIN = bytes.maketrans(b"dDE,\t\r\f\v", b"eee     ")
_LETTERS = b"0123456789.+-e* \nnaNA"
_SPACE = re.compile(rb"[\s,]")
_DEFAULTS = re.compile(rb"\*(?!\S)")
_WORD = re.compile(rb"[^\s,]+")


def read_values(text: bytes, most: int, keyword: str, start: Place) -> Floats:
    """Those of a text with no comments, which begins at `start`. Defaults are NaN.

    More than `most` are refused before they take any memory.
    """
    parts, room = [np.zeros(0)], most
    for offset, chunk in _chunks(text):
        report(STAGE, offset / len(text))
        try:
            values, repeats = _runs(chunk)
        except ValueError:
            word = _first_bad_word(chunk)
            hint = "; is its closing / missing?" if word[0][:2].isalpha() else ""
            cause = f"{keyword} has {quoted(word[0])} where a number should be{hint}"
            raise _place(text, offset + word.start(), start).error(cause) from None
        if repeats.sum() > room:
            word = list(_WORD.finditer(chunk))[int((np.cumsum(repeats) > room).argmax())]
            cause = f"{keyword} needs {most:,} values, but has more, from {quoted(word[0])} on"
            raise _place(text, offset + word.start(), start).error(cause)
        parts.append(np.repeat(values, repeats.astype(np.int64)))
        room -= len(parts[-1])
    return np.concatenate(parts)


def _first_bad_word(chunk: bytes) -> re.Match[bytes]:
    """By bisection, so that `_runs` alone says what a number is."""
    words = list(_WORD.finditer(chunk))
    while len(words) > 1:
        half = len(words) // 2
        try:
            _runs(chunk[words[0].start() : words[half].start()])
            words = words[half:]
        except ValueError:
            words = words[:half]
    return words[0]


def _place(text: bytes, offset: int, start: Place) -> Place:
    return Place(start.file, start.line + text.count(b"\n", 0, offset))


def _chunks(text: bytes) -> Iterator[tuple[int, bytes]]:
    offset = 0
    while offset < len(text):
        space = _SPACE.search(text, offset + _CHUNK)
        end = space.end() if space else len(text)
        yield offset, text[offset:end]
        offset = end


def _runs(chunk: bytes) -> tuple[Floats, Floats]:
    """Each word's value, and how often it is repeated. Raises ValueError for any other word."""
    chunk = chunk.translate(_PLAIN)
    if chunk.translate(None, _LETTERS):
        raise ValueError
    has_repeats = b"*" in chunk
    if has_repeats:
        chunk = b" " + _DEFAULTS.sub(b"*nan", chunk)
    words = chunk.replace(b"*", b" ").split()
    numbers = np.fromiter(map(float, words), float, len(words))
    if np.isinf(numbers).any():
        raise ValueError
    repeats = np.ones(len(numbers))
    if not has_repeats:
        return numbers, repeats
    letters = np.frombuffer(chunk, np.uint8)
    is_star = letters == ord("*")
    is_gap = is_star | (letters <= ord(" "))
    stars, starts = np.flatnonzero(is_star), np.flatnonzero(is_gap[:-1] & ~is_gap[1:])
    at = np.searchsorted(starts, stars) - 1  # the number before each star
    if is_gap[stars - 1].any() or (np.diff(at) == 1).any():
        raise ValueError
    counts = numbers[at]
    if not ((counts >= 1) & (counts % 1 == 0)).all():
        raise ValueError
    repeats[at + 1] = counts
    return np.delete(numbers, at), np.delete(repeats, at)
