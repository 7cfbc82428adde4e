"""A mesh file's bytes, unpacked and in one encoding."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solver.errors import ChoiceNeeded, InputError
from solver.formats.files import decode, marked_encoding, read_bytes
from solver.limits import MAX_CELLS, free_memory
from solver.progress import report

STAGE = "Reading the mesh"
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
_PACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_MEMORY_PER_BYTE = 4  # the least that parsing takes
_MOST_LISTED = 12


class Malformed(Exception):
    """What is wrong with a file's content. `read_mesh` adds the file's name."""


@dataclass(frozen=True, eq=False)
class Source:
    """A file's bytes, decompressed and with any UTF-16 or UTF-32 text turned into UTF-8."""

    path: Path
    data: bytes

    @staticmethod
    def load(path: Path) -> Source:
        report(STAGE)
        data = _unpacked(read_bytes(path, limit=free_memory() // _MEMORY_PER_BYTE))
        if marked_encoding(data):
            data = decode(data, str(path)).encode()
        elif b"\n" not in data[:4096] and b"\r" in data[:4096] and b"\0" not in data:
            data = data.replace(b"\r", b"\n")
        if not data or data.isspace():
            raise Malformed("the file is empty")
        is_text = b"\0" not in data[:65536]
        if is_text:
            data = data.removesuffix(b"\x1a")  # DOS's mark for the end of a file
        return Source(path, data)

    @property
    def plain_name(self) -> Path:
        """The file's name, less the suffix of any compression."""
        name = Path(self.path.name)
        return Path(name.stem) if name.suffix.lower() in PACKED_SUFFIXES else name

    @property
    def suffix(self) -> str:
        return self.plain_name.suffix.lower()


def find_file(folder: Path, name: str) -> Path | None:
    """The file of that name, in any letter case, compressed or not."""
    wanted = folder / name.replace("\\", "/")
    if wanted.is_file():
        return wanted
    found = Path(wanted.anchor)
    for step in wanted.parent.relative_to(found).parts:
        exact = found / step
        other_case = None if exact.is_dir() else _entry(found, [step.lower()])
        found = other_case or exact
    return _entry(found, [wanted.name.lower() + suffix for suffix in ("", *PACKED_SUFFIXES)])


def _entry(folder: Path, lower_case_names: list[str]) -> Path | None:
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    return next((path for path in entries if path.name.lower() in lower_case_names), None)


@contextmanager
def companion(folder: Path, name: str) -> Iterator[Source]:
    """Another file of the same mesh, which is named in any error inside the block."""
    path = find_file(folder, name)
    if path is None:
        raise Malformed(f"the file '{name}' that belongs to it is missing")
    try:
        yield Source.load(path)
    except (Malformed, InputError) as error:
        cause = error.cause if isinstance(error, InputError) else error
        raise Malformed(f"in '{path.name}', {cause}") from None


def _unpacked(data: bytes) -> bytes:
    """The data, decompressed if it is gzip, bzip2 or xz."""
    opener = next((opener for mark, opener in _PACKERS.items() if data.startswith(mark)), None)
    if opener is None:
        return data
    stream = opener(io.BytesIO(data))
    chunks = []
    room = free_memory() // _MEMORY_PER_BYTE
    try:
        while chunk := stream.read(2**22):
            report(STAGE)
            chunks.append(chunk)
            room -= len(chunk)
            if room < 0:
                raise Malformed("unpacked, it is too large for this machine's memory")
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise Malformed("the compressed data is cut short or damaged") from None
    return b"".join(chunks)


def without_comments(text: bytes, *marks: bytes) -> bytes:
    """Each of `marks` comments out the rest of its line."""
    for mark in marks:
        if mark in text:
            text = re.sub(re.escape(mark) + rb"[^\n]*", b"", text)
    return text


def decoded(raw: bytes) -> str:
    """Text from a file that does not state its encoding: UTF-8, or else Latin-1."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def quoted(raw: bytes | str) -> str:
    """A short, printable piece of a file for a message."""
    text = raw if isinstance(raw, str) else decoded(raw)
    return "'" + "".join(c if c.isprintable() else "?" for c in text[:30]) + "'"


def checked_count(word: bytes | str | float | None, what: str, limit: int = 100 * MAX_CELLS) -> int:
    """A count that a header gives, checked to be a whole number from 0 to `limit`."""
    try:
        count = float("nan" if word is None else word)
    except ValueError:
        count = float("nan")
    if not (count >= 0 and count.is_integer()):
        if word is None:
            raise Malformed(f"the number of {what} is missing")
        shown = quoted(word if type(word) is bytes else str(word))
        raise Malformed(f"the number of {what} is {shown}")
    if count > limit:
        raise Malformed(f"it claims {count:,.0f} {what}, which is past the limit of {limit:,}")
    return int(count)


def left_out(noun: str, names: Iterable[str], why: str = "", most: int = _MOST_LISTED) -> list[str]:
    """A note that lists things of one kind, such as "point array"; none if there are none."""
    distinct = list(dict.fromkeys(names))
    if not distinct:
        return []
    listed = ", ".join(quoted(name) for name in distinct[:most])
    if len(distinct) > most:
        listed += f" and {len(distinct) - most:,} more"
    plural = "s" if len(distinct) > 1 else ""
    reason = f": {why}" if why else ""
    return [f"Left out the {noun}{plural} {listed}{reason}."]


def cut_short(what: str) -> Malformed:
    return Malformed(f"it has fewer {what} than it claims: the file is cut short or damaged")


def choose(options: list[str], part: str | None, why: str) -> str:
    """The option that `part` names, or the only one. Otherwise `ChoiceNeeded` says `why`."""
    if part in options or (part is None and len(options) == 1):
        return part or options[0]
    listed = ", ".join(options[:_MOST_LISTED])
    if len(options) > _MOST_LISTED:
        listed += ", ..."
    cause = why if part is None else f"it has no part '{part}'"
    raise ChoiceNeeded("mesh", f"{cause}; choose a part from: {listed}", options)
