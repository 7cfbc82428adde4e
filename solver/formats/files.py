"""Read text however it was saved, and write files whole or not at all."""

import codecs
import filecmp
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from solver.errors import InputError

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, limit: int | None = None) -> bytes:
    """A whole file, which must exist, hold something, and be at most `limit` bytes."""
    try:
        if not Path(path).exists():
            raise InputError(str(path), "there is no such file")
        if not Path(path).is_file():
            raise InputError(str(path), "it is not a file")
        if limit is not None and Path(path).stat().st_size > limit:
            raise InputError(str(path), f"it is too large: the limit is {limit / 2**20:g} MiB")
        data = Path(path).read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(str(path), f"it cannot be read: {_reason(error)}") from None
    if not data:
        raise InputError(str(path), "the file is empty")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark, or the zero bytes of UTF-16, reveal."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:64:2], data[1:64:2]
    if len(odd) > 1 and not any(odd) and all(even):
        return "utf-16-le"
    if len(odd) > 1 and not any(even) and all(odd):
        return "utf-16-be"
    return None


def decode(data: bytes, name: str, strict: bool = True) -> str:
    """Text with plain line ends. Unless `strict`, what is not Unicode is taken as Western."""
    encoding = marked_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if strict or encoding != "utf-8":
            line = data[: error.start].count(b"\n") + 1
            cause = f"line {line} is not valid {encoding.upper()} text; save the file as UTF-8"
            raise InputError(name, cause) from None
        text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def check_writable(path: PathLike, suffixes: tuple[str, ...]) -> Path:
    """Refuse a destination before the work that would fill it."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(str(path), f"the name must end in {' or '.join(suffixes)}")
    if not target.parent.is_dir():
        raise InputError(str(path), f"the folder {target.parent} does not exist")
    if target.is_dir():
        raise InputError(str(path), "it is a folder")
    return target


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(str(folder), f"the folder cannot be made: {error.strerror}") from None


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part{target.suffix}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(str(path), f"it cannot be written: {_reason(error)}") from None
    finally:
        if draft.exists():
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def copy_beside(source: Path, path: Path, role: str) -> Path:
    """A copy named after `path`, such as case-mesh.vtu. A file that differs stays as it is."""
    for number in count(1):
        ending = f"-{number}" if number > 1 else ""
        target = path.with_name(f"{path.stem}-{role}{ending}{source.suffix}")
        if not os.path.lexists(target):
            with atomic_write(target) as draft:
                shutil.copyfile(source, draft)
            break
        if target.is_file() and filecmp.cmp(source, target, shallow=False):
            break
    return target


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
