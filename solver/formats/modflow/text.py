"""The blocks and lines of MODFLOW 6's text files. Each line knows where it stands."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from solver.errors import InputError
from solver.formats.files import decode, read_bytes
from solver.formats.meshes.source import find_file, quoted
from solver.limits import free_memory
from solver.progress import report

STAGE = "Reading the model"
_MEMORY_PER_BYTE = 10
_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""")
_UP_TO_COMMENT = re.compile(r"""(?:(?<![^\s,])(?:'[^']*'|"[^"]*")|[^#!]|(?<=[^\s,])[#!])*""")
# Fortran also writes 1.5D3, and drops the letter in 1.5-100.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([+-]?\d+)|([+-]\d+))?(?:[#!].*)?")
_BEGIN_OR_END = re.compile(r"(begin|end)(?![^\s,])", re.I)


def number_in(word: str) -> float | None:
    """None unless the word is a finite number."""
    if not (found := _NUMBER.fullmatch(word)):
        return None
    value = float(f"{found[1]}e{found[2] or found[3] or 0}")
    return value if math.isfinite(value) else None


class Line(NamedTuple):
    """A line that holds something, less any comment."""

    file: str
    place: int  # from 1
    text: str

    @property
    def words(self) -> list[str]:
        if "'" in self.text or '"' in self.text:
            return ["".join(parts) for parts in _WORD.findall(self.text)] or [""]
        return self.text.replace(",", " ").split() or [""]

    @property
    def keyword(self) -> str:
        return self.words[0].upper()

    def error(self, cause: str) -> InputError:
        return InputError(self.file, f"line {self.place}: {cause}")

    def word(self, at: int, what: str) -> str:
        if at >= len(words := self.words):
            raise self.error(f"{what} is missing")
        return words[at]

    def number(self, at: int, what: str) -> float:
        if (value := number_in(word := self.word(at, what))) is None:
            raise self.error(f"{what} must be a number, not {quoted(word)}")
        return value

    def whole_number(self, at: int, what: str, least: int, most: int) -> int:
        value = self.number(at, what)
        if not value.is_integer() or not least <= value <= most:
            raise self.error(f"{what} must be a whole number from {least} to {most:,}: {value:g}")
        return int(value)

    def has(self, keyword: str) -> bool:
        return keyword in (word.upper() for word in self.words[1:])


@dataclass
class Remarks:
    """What the user is told of an import."""

    notes: list[str] = field(default_factory=list)  # sentences
    unsupported: list[str] = field(default_factory=list)  # names of what would change the flow

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def refuse(self, name: str, file: str | Path) -> None:
        if (entry := f"{name} in {Path(file).name}") not in self.unsupported:
            self.unsupported.append(entry)


@dataclass(frozen=True)
class Folder:
    """That of the simulation. MODFLOW runs there, so all paths start from it."""

    path: Path
    remarks: Remarks = field(default_factory=Remarks)

    def find(self, name: str) -> Path | None:
        """In any letter case. A path on another machine is sought by its last steps."""
        name = name.replace("\\", "/")
        if "\0" in name:
            return None
        is_elsewhere = name.startswith("//") or re.match(r"[A-Za-z]:/|/", name)
        steps = [step for step in name.split("/") if step and ":" not in step]
        tried = [] if name.startswith("//") else [name]  # a network's share is never opened
        tried += ["/".join(steps[at:]) for at in range(len(steps)) if is_elsewhere]
        for own in tried:
            try:
                found = find_file(self.path, own)
            except OSError:
                continue
            if found is not None and found.is_file():
                if own != name:
                    self.remarks.note(f"Read {own} in the simulation's folder, for {name}.")
                return found
        return None

    def named_by(self, line: Line, at: int) -> Path:
        name = line.word(at, "the name of a file")
        if (path := self.find(name)) is None:
            raise line.error(f"the file {name[:200]!r} is missing")
        return path

    def package(self, path: Path, blocks: Collection[str]) -> Package:
        """`blocks` are the names of those that it may have."""
        found = _blocks(lines_of(path))
        if not found:
            raise InputError(str(path), "it has no BEGIN: it is empty, or not a file of MODFLOW 6")
        for block in found:
            if block.name not in blocks:
                raise block.header.error(f"this file can have no block {quoted(block.name)}")
            first = block.lines[0] if block.lines else None
            is_redirected = first and first.keyword == "OPEN/CLOSE" and not first.has("(BINARY)")
            if is_redirected and block.name != "TIME":  # whose one array has no name before it
                block.lines[:1] = lines_of(self.named_by(block.lines[0], 1))
        return Package(self, path, found)


def bytes_of(path: Path) -> bytes:
    report(STAGE, detail=path.name)
    if path.is_file() and not path.stat().st_size:
        return b""
    return read_bytes(path, free_memory() // _MEMORY_PER_BYTE)


def lines_of(path: Path) -> list[Line]:
    file, lines = str(path), []
    for place, text in enumerate(decode(bytes_of(path), file, strict=False).split("\n"), 1):
        if "#" in text or "!" in text:
            text = _UP_TO_COMMENT.match(text)[0]  # type: ignore[index]
        if (text := text.strip()) and not text.startswith("//"):
            lines.append(Line(file, place, text))
    return lines


@dataclass(frozen=True)
class Block:
    name: str
    header: Line
    lines: list[Line]

    def by_keyword(self) -> dict[str, Line]:
        return {line.keyword: line for line in self.lines}


def _blocks(lines: list[Line]) -> list[Block]:
    """MODFLOW passes over text between blocks."""
    blocks: list[Block] = []
    start: int | None = None
    for at, line in enumerate(lines):
        if not _BEGIN_OR_END.match(line.text):
            continue
        if start is None:
            if line.keyword == "END":
                raise line.error("this END has no BEGIN")
            start = at
            continue
        header = lines[start]
        name = header.word(1, "the block's name").upper()
        if line.keyword == "BEGIN" or line.word(1, "the block's name").upper() != name:
            raise line.error(f"the block {name} of line {header.place} has no END {name}")
        blocks.append(Block(name, header, lines[start + 1 : at]))
        start = None
    if start is not None:
        cause = f"the file is cut short: the block of line {lines[start].place} has no END"
        raise lines[-1].error(cause)
    if lines and "BEGIN".startswith(lines[-1].text.upper()):
        raise lines[-1].error("the file is cut short")
    return blocks


@dataclass(frozen=True)
class Package:
    """One input file."""

    folder: Folder
    path: Path
    blocks: list[Block]

    def all(self, name: str) -> list[Block]:
        return [block for block in self.blocks if block.name == name]

    def block(self, name: str) -> Block:
        """One that it must have, once."""
        found = self.all(name)
        if len(found) > 1:
            raise found[1].header.error(f"this is a second {name} block")
        if not found:
            last = self.blocks[-1]
            cause = f"no {name} block follows {last.name}: the file is cut short, or lacks it"
            raise last.header.error(cause)
        return found[0]

    def lines(self, name: str) -> list[Line]:
        return [line for block in self.all(name) for line in block.lines]

    def options(self, known: Collection[str]) -> dict[str, Line]:
        """By keyword. Any that is neither `known` nor only about output is unsupported."""
        found = {line.keyword: line for line in self.lines("OPTIONS")}
        for keyword, line in found.items():
            is_output = keyword.startswith(("PRINT_", "SAVE_", "EXPORT_")) or line.has("FILEOUT")
            if keyword not in known and keyword != "OBS6" and not is_output:
                self.refuse(f"the option {keyword[:40]}")
        return found

    def size(self, name: str, most: int, least: int = 1) -> int:
        """An entry of DIMENSIONS."""
        block = self.block("DIMENSIONS")
        if (line := block.by_keyword().get(name)) is None:
            raise block.header.error(f"{name} is missing from DIMENSIONS")
        return line.whole_number(1, name, least, most)

    def periods(self, count: int) -> dict[int, Block]:
        """By their numbers from 0. Those past the simulation's `count` are never reached."""
        found: dict[int, Block] = {}
        last = 0
        for block in self.all("PERIOD"):
            number = block.header.whole_number(2, "the period's number", 1, 10**9)
            if number <= last:
                raise block.header.error(f"period {number} follows period {last}")
            last = number
            if number <= count:
                found[number - 1] = block
        return found

    def refuse(self, name: str) -> None:
        self.folder.remarks.refuse(name, self.path)
