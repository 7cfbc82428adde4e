"""The syntax of a deck: keywords, and their records of items, each closed by a slash."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from solver.arrays import Floats
from solver.formats.meshes.eclipse.keywords import KNOWN, TAKING_WORDS
from solver.formats.meshes.eclipse.numbers import read_values
from solver.formats.meshes.includes import Place
from solver.formats.meshes.source import Malformed, decoded, quoted, without_comments
from solver.progress import stop_if_cancelled

_MOST_ITEMS = 1000  # of a record that is no array
_BLANK = re.compile(rb"(?:[\s,]+|--[^\n]*)*+")
_KEYWORD = re.compile(rb"[A-Za-z](?:[\w.+]|-(?!-))*+")
_WORD_LINE = re.compile(rb"\n[ \t]*+(" + _KEYWORD.pattern + rb")")
_NUMBER = re.compile(rb"[+-]?\.?\d")
_ITEM = re.compile(rb"""(?:(\d+)\*)?(?:'([^'\n]*)'|"([^"\n]*)"|((?:[^\s,/'"-]|-(?!-))*+))""")
_BARE_PATH = re.compile(rb"""[^\s'"]+""")


@dataclass(frozen=True)
class Record:
    """Its items count from 0, and those that are left to default are None."""

    keyword: str
    place: Place
    items: list[str | None]

    def text(self, at: int, default: str | None = None) -> str:
        given = self.items[at] if at < len(self.items) else None
        if given is None and default is None:
            raise self.place.error(f"item {at + 1} of {self.keyword} is missing")
        return given or default or ""

    def word(self, at: int, default: str | None = None) -> str:
        return self.text(at, default).upper()

    def number(self, at: int, default: float | None = None) -> float:
        word = self.word(at, None if default is None else str(default))
        try:
            value = float(word.replace("D", "E"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.place.error(f"item {at + 1} of {self.keyword} is {quoted(word)}, no number")
        return value

    def whole(self, at: int, default: int | None = None) -> int:
        if not (value := self.number(at, default)).is_integer():
            raise self.place.error(f"item {at + 1} of {self.keyword} is {value}, no whole number")
        return int(value)

    def gives_any(self, first: int, count: int) -> bool:
        return any(item is not None for item in self.items[first : first + count])


class Text:
    """One file, read from its start on. `keyword` and `place` are those of the last keyword."""

    def __init__(self, data: bytes, file: str) -> None:
        self._data, self._at = data.removeprefix(b"\xef\xbb\xbf"), 0
        self._counted, self._line = 0, 1
        self.keyword, self.place = "", Place(file, 1)

    def keywords(self) -> Iterator[str]:
        """After each, its data must be read or skipped."""
        while self._pass_blanks():
            stop_if_cancelled()
            if self.is_at_number():
                after = f"after the end of {self.keyword}" if self.keyword else "before any keyword"
                raise self._here().error(f"there are numbers {after}")
            if found := _KEYWORD.match(self._data, self._at):
                word, place = found[0].decode(), self._here()
                self._at = found.end()
                if word.upper() not in TAKING_WORDS and self._pass_remark() and not word.isupper():
                    continue  # a sentence
                self.keyword, self.place = word.upper(), place
                if found.end() == len(self._data):
                    self._require_whole_keyword()
                yield self.keyword
            else:  # a spare slash, or a ruled line
                self._pass_line()

    def _pass_remark(self) -> bool:
        rest = self._rest_of_line()
        if is_remark := b"/" not in rest and rest.strip()[:1].isalpha():
            self._pass_line()
        return is_remark

    def _require_whole_keyword(self) -> None:
        if self.keyword not in KNOWN and any(known.startswith(self.keyword) for known in KNOWN):
            raise self.place.error(f"the file is cut short, in the keyword {self.keyword}")

    def is_at_number(self) -> bool:
        self._pass_blanks()
        return _NUMBER.match(self._data, self._at) is not None

    def record(self) -> Record:
        self._pass_blanks()
        record = Record(self.keyword, self._here(), [])
        while self._pass_blanks():
            if self._data.startswith(b"/", self._at):
                self._pass_line()
                return record
            item = _ITEM.match(self._data, self._at)
            if item is None or not item[0]:
                raise self._here().error(f"a quote in {self.keyword} is not closed")
            count = float(item[1] or 1)
            if len(record.items) + count > _MOST_ITEMS:
                cause = f"a record of {self.keyword} has too many items, from {quoted(item[0])} on"
                raise self._here().error(cause)
            text = decoded(item[2] or item[3] or item[4] or b"").strip()
            record.items.extend([text or None] * int(count))
            self._at = item.end()
        raise self._cut_short()

    def short_record(self, most: int) -> Record:
        """One that lacks its slash would swallow the next keyword, so its length is checked."""
        record = self.record()
        if record.gives_any(most, _MOST_ITEMS):
            cause = f"a record of {self.keyword} has over {most} items; is a closing / missing?"
            raise record.place.error(cause)
        return record

    def records(self, most: int) -> Iterator[Record]:
        """Up to the empty one that ends them."""
        while (record := self.short_record(most)).items:
            stop_if_cancelled()
            yield record

    def path_record(self) -> Record:
        """Its first item is a path, which may have slashes though it is not in quotes."""
        self._pass_blanks()
        bare = _BARE_PATH.match(self._data, self._at)
        if bare is None:
            return self.short_record(2)
        place, is_closed = self._here(), bare[0].endswith(b"/")
        self._at = bare.end() - is_closed
        return Record(
            self.keyword, place, [decoded(bare[0].rstrip(b"/")), *self.short_record(1).items]
        )

    def values(self, most: int) -> Floats:
        start, end = self._here(), self._closing_slash()
        if end == len(self._data):
            raise self._cut_short()
        text = without_comments(self._data[self._at : end], b"--")
        self._at = end
        self._pass_line()
        return read_values(text, most, self.keyword, start)

    def values_if_any(self, count: int) -> Floats | None:
        """Of an unknown keyword: exactly that many numbers, or else its data are skipped."""
        start = self._at
        if self.is_at_number():
            with suppress(Malformed):
                if len(values := self.values(count)) == count and not self.is_at_number():
                    return values
        self._at = start
        self.skip()
        return None

    def skip(self) -> None:
        """Pass data of any form, up to the next line that starts with a keyword."""
        start, self._at = self._at, len(self._data)
        for found in _WORD_LINE.finditer(self._data, start):
            rest = self._rest_of_line(found.end())
            if found[1].decode().upper() in KNOWN or b"/" not in rest:
                self._at = found.start(1)
                return
        unclosed = without_comments(self._data[start:], b"--").rpartition(b"/")
        lines = unclosed[2].splitlines()[1 if unclosed[1] else 0 :]
        if any(_NUMBER.match(line.strip()) for line in lines):
            raise self._cut_short()

    def skip_title(self) -> None:
        self._pass_blanks()
        if decoded(self._rest_of_line()).strip() not in KNOWN:
            self._pass_line()

    def skip_past(self, keyword: bytes) -> None:
        found = re.compile(rb"(?im)^[ \t]*" + keyword + rb"\b").search(self._data, self._at)
        if not found:
            raise self.place.error(f"{self.keyword} has no {keyword.decode()}; is it cut short?")
        self._at = found.end()

    def _closing_slash(self) -> int:
        """The first that is in no comment, or else the file's end."""
        at = self._at
        while (slash := self._data.find(b"/", at)) >= 0:
            line = max(at, self._data.rfind(b"\n", at, slash))
            if self._data.find(b"--", line, slash) < 0:
                return slash
            at = self._line_end(slash)
        return len(self._data)

    def _cut_short(self) -> Malformed:
        last = Place(self.place.file, self._data.rstrip().count(b"\n") + 1)
        return last.error(
            f"the file is cut short: {self.keyword}, from line {self.place.line}, has no closing /"
        )

    def _line_end(self, at: int) -> int:
        end = self._data.find(b"\n", at)
        return len(self._data) if end < 0 else end

    def _rest_of_line(self, at: int | None = None) -> bytes:
        at = self._at if at is None else at
        return self._data[at : self._line_end(at)].partition(b"--")[0]

    def _pass_line(self) -> None:
        self._at = self._line_end(self._at)

    def _pass_blanks(self) -> bool:
        """And comments. Returns whether anything follows."""
        blank = _BLANK.match(self._data, self._at)
        assert blank is not None
        self._at = blank.end()
        return self._at < len(self._data)

    def _here(self) -> Place:
        self._line += self._data.count(b"\n", self._counted, self._at)
        self._counted = self._at
        return Place(self.place.file, self._line)
