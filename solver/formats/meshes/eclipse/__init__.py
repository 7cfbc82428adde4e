"""Eclipse's corner-point grids: GRDECL, decks, and EGRID with INIT. See docs/corner-point.md."""

import re
from dataclasses import replace

from solver.formats.meshes.eclipse.deck import read_deck
from solver.formats.meshes.eclipse.egrid import read_egrid
from solver.formats.meshes.eclipse.keywords import MULTIPLIERS
from solver.formats.meshes.eclipse.meshing import mesh_reservoir
from solver.formats.meshes.eclipse.records import BINARY
from solver.formats.meshes.eclipse.reservoir import Reservoir
from solver.formats.meshes.source import Source
from solver.mesh.mesh import Mesh

SUFFIXES = (".grdecl", ".data", ".egrid", ".fegrid")
HEAD = 2**16  # bytes that tell the format
_FORMATTED = re.compile(rb"\A\s*'[A-Z][A-Z ]{7}' +\d+ +'(INTE|REAL|CHAR)'")
_TEXT = re.compile(rb"(?m)^[ \t]*(RUNSPEC\b|(SPECGRID|DIMENS|ZCORN)[ \t\r]*(--|$|[ \t]\d))")


def is_grid(head: bytes, suffix: str) -> bool:
    """By a file's first bytes, or failing that by a suffix that no other format has."""
    is_text = b"\0" not in head and _TEXT.search(head) is not None
    return is_text or holds_records(head) or suffix in (".grdecl", ".egrid", ".fegrid")


def holds_records(head: bytes) -> bool:
    """Whether it is a simulator's own file, such as an EGRID, rather than a deck."""
    return bool(BINARY.match(head) or _FORMATTED.match(head))


def read_reservoir(source: Source) -> Reservoir:
    is_egrid = holds_records(source.data[:HEAD]) or source.suffix in (".egrid", ".fegrid")
    return read_egrid(source) if is_egrid else read_deck(source)


def read(source: Source) -> Mesh:
    reservoir = read_reservoir(source)
    mesh = mesh_reservoir(reservoir).mesh
    rock, notes = reservoir.rock, list(mesh.repairs)
    if rock.unsupported:
        notes.append(f"Left out {', '.join(rock.unsupported)}.")
    if rock.fault_multipliers or rock.region_multipliers or rock.arrays.keys() & MULTIPLIERS:
        notes.append("A mesh alone has no multipliers: `mvvm import` makes barriers of the file's.")
    return replace(mesh, repairs=tuple(notes))
