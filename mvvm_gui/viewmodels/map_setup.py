"""What a case on a map has: a coordinate system, rasters, and notes on how its files fit."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from mvvm_gui.viewmodels.causes import warning_in_words
from mvvm_gui.viewmodels.fields import Field, LineEdit, field_at
from mvvm_gui.viewmodels.session import Session
from solver import Case, InputError, Problem, RasterFile
from solver.facade.gis import is_layer_file, require_projected, title_of
from solver.facade.meshes import is_grid

GROUND = r"dem|dtm|elev|ground|surface|topo"  # a pattern for the names of elevation models


def crs_of(session: Session) -> str | None:
    """The one in force."""
    shown = session.model or session.mesh
    return session.case.problem.crs or (shown.crs if shown else None)


def crs_in_words(session: Session) -> str:
    try:
        return title_of(crs) if (crs := crs_of(session)) else ""
    except InputError:  # the banner names it
        return ""


def crs_field(hint: Callable[[], str], applies: Callable[[], object] = lambda: True) -> Field:
    def read(text: str, _: str) -> str | None:
        text = text.strip()
        return f"EPSG:{text}" if text.isdecimal() else text or None

    def put(case: Case, crs: str | None) -> Case:
        changed = field.put(case, crs)
        if changed.problem.crs is not None:
            require_projected(changed.problem.crs)
        return changed

    field = field_at(
        "Coordinates",
        ("problem", "crs"),
        LineEdit(read, lambda crs: crs or "", hint, live=False),
        "The coordinate system, such as EPSG:32718. Layers and rasters are projected to it.",
        applies,
    )
    return replace(field, put=put)


def case_crs_field(session: Session) -> Field:
    """It shows if the case has a system, or an outline from a map that names none."""

    def applies() -> bool:
        outline = session.case.mesh.outline
        return bool(crs_of(session)) or (isinstance(outline, Path) and is_layer_file(outline))

    return crs_field(lambda: crs_of(session) or "none", applies)


def ground_field(problem: Problem) -> str | None:
    """The raster that is likely to be the land's surface."""
    rasters = [name for name, source in problem.fields.items() if isinstance(source, RasterFile)]
    top = problem.aquifer.top if problem.aquifer else None
    called = (name for name in rasters if re.search(GROUND, name, re.IGNORECASE))
    return next(called, top if isinstance(top, str) and top in rasters else None)


def map_notes(session: Session) -> dict[str, list[str]]:
    """By the file or the item that they are about. Only maps, grids and models have any."""
    notes: dict[str, list[str]] = {}
    if session.imported_notes:
        notes["Imported model"] = list(session.imported_notes)
    for note in _notes(session):
        if note in session.imported_notes:
            continue
        subject, _, words = note.partition(": ")
        notes.setdefault(subject if words else "Mesh", []).append(words or note)
    return notes


def _notes(session: Session) -> Iterator[str]:
    model, mesh = session.model, session.mesh
    if mesh is not None and (mesh.crs or is_grid(mesh) or (model and model.notes)):
        yield from mesh.repairs
    for note in model.notes if model else ():
        text, path = warning_in_words(session.case.problem, note)
        subject, _, words = (text if path else note).partition(": ")
        yield f"{subject}: {words[:1].upper()}{words[1:]}"
