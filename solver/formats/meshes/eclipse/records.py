"""The named arrays of a simulator's own files: binary, or formatted as text."""

import io
import re
from collections.abc import Iterator

import numpy as np

from solver.formats.meshes.eclipse.numbers import read_values
from solver.formats.meshes.includes import Place
from solver.formats.meshes.source import STAGE, Malformed, decoded
from solver.progress import report

BINARY = re.compile(rb"\A\0\0\0\x10[A-Z][A-Z0-9_ +-]{7}")
_HEADER = re.compile(rb"'([^'\n]{1,8})' +(\d{1,12}) +'(INTE|REAL|DOUB|LOGI|CHAR|MESS|C0\d\d)'")
_LONG_EXPONENT = re.compile(rb"(?<=\d)(?=[+-]\d{3})")  # for which Fortran drops the letter


def named_arrays(data: bytes) -> Iterator[tuple[str, np.ndarray]]:
    """In the file's order. Words are arrays of str."""
    return _binary(data) if BINARY.match(data) else _formatted(data)


def _binary(data: bytes) -> Iterator[tuple[str, np.ndarray]]:
    import resfo

    stream, name, start = io.BytesIO(data), "", 0
    try:
        for entry in resfo.lazy_read(stream, resfo.Format.UNFORMATTED):
            report(STAGE, entry.start / len(data))
            name, start = entry.read_keyword().strip(), entry.start
            if (count := entry.read_length()) > len(data):
                raise Malformed(
                    f"byte {start:,}: {name} claims {count:,} values, more than the file holds: "
                    "it is cut short or damaged"
                )
            values = entry.read_array() if count else None
            if not isinstance(values, np.ndarray):
                values = np.zeros(0)
            elif values.dtype.kind == "S":
                values = np.array([decoded(word).strip() for word in values])
            yield name, values
    except (resfo.ResfoParsingError, ValueError, OverflowError):
        where = f"in or just after {name}" if name else "at its start"
        raise Malformed(f"byte {start:,}: it is cut short or damaged {where}") from None


def _formatted(data: bytes) -> Iterator[tuple[str, np.ndarray]]:
    """resfo would read these a letter at a time, and name no line."""
    headers = list(_HEADER.finditer(data))
    if not headers or data[: headers[0].start()].strip():
        raise Malformed("it does not start with an array's name, length and type")
    line, counted = 1, 0
    for header, end in zip(headers, [*(h.start() for h in headers[1:]), len(data)], strict=True):
        line, counted = line + data.count(b"\n", counted, header.start()), header.start()
        name, count, place = decoded(header[1]).strip(), int(header[2]), Place("", line)
        text = data[header.end() : end]
        values: np.ndarray
        if header[3].startswith(b"C"):
            values = np.array([decoded(word).strip() for word in text.split(b"'")[1::2]], str)
        elif header[3] == b"LOGI":
            values = np.array([word == b"T" for word in text.split()], bool)
        else:
            text = _LONG_EXPONENT.sub(b"e", text) if header[3] == b"DOUB" else text
            values = read_values(text, min(count, len(text)), name, place)
        if len(values) != count:
            cause = f"{name} claims {count:,} values, but has {len(values):,}"
            raise place.error(f"{cause}: the file is cut short or damaged")
        yield name, values
