"""Open cases and meshes, save the case, and keep a copy that outlives a crash."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from mvvm_gui.bundled import EXAMPLES, example_path
from mvvm_gui.viewmodels.edits import with_new_domain
from mvvm_gui.viewmodels.first_setups import PREVIOUS, FirstSetups, first_setups
from mvvm_gui.viewmodels.session import Session
from solver import Boundary, Case, InputError, Mesh, Problem, read_case
from solver.facade.cases import (
    Camera,
    MeshSource,
    Result,
    View,
    case_text,
    first_view,
    load_result,
    write_case,
)
from solver.facade.files import OUTLINE_PATTERNS, check_writable, write_text


def new_case(session: Session) -> None:
    """A plain flow across a square, to draw on."""
    ends = [
        Boundary(name="inlet", group="xmin", pressure=1),
        Boundary(name="outlet", group="xmax", pressure=0),
    ]
    session.opening.cancel()
    session.studying.cancel()
    case = Case(MeshSource(cells=1024, fit=True), Problem(boundaries=ends))
    session.document.start(case, "Untitled", None)


def open_case(
    session: Session,
    path: Path,
    title: str | None = None,
    saved: bool = True,
    then: Callable[[], None] | None = None,
) -> None:
    """With a `title` it is a copy, which is saved elsewhere. Nothing changes unless it opens."""

    def load(_: object) -> tuple[Case, Mesh | None]:
        case = read_case(path)
        mesh = case.mesh.build() if case.mesh.file else None  # a generated one can come later
        return (case if mesh is None else _with_first_view(case, mesh)), mesh

    def done(loaded: tuple[Case, Mesh | None]) -> None:
        case, mesh = loaded
        session.studying.cancel()
        session.forget(case.mesh)
        if mesh is not None:
            session.adopt(case.mesh, mesh)
        saves_to = None if title else path
        session.document.start(case, title or path.name, saves_to, saved)
        if then:
            then()

    session.opening.start(f"Opening {path.name}", load, done, session.failed.emit)


def _with_first_view(case: Case, mesh: Mesh) -> Case:
    """Unless the case states a view."""
    return replace(case, view=first_view(mesh)) if case.view == View() else case


def open_result(session: Session, path: Path) -> None:
    """A finished result, with the case that it stores. Nothing is solved again."""

    def done(result: Result) -> None:
        session.studying.cancel()
        session.present(result)
        session.document.start(_with_first_view(result.case, result.solution.mesh), path.name, None)
        session.say(f"Opened the result {path.name}")

    session.opening.start(
        f"Opening {path.name}", lambda _: load_result(path), done, session.failed.emit
    )


def open_example(session: Session, name: str, then: Callable[[], None] | None = None) -> None:
    open_case(session, example_path(name), EXAMPLES[name], then=then)


def open_mesh(session: Session, path: Path, part: str | None = None) -> None:
    """A mesh file, or an outline to mesh. It gets a set-up that suits it, as one edit."""
    _open_domain(session, path.name, lambda: _read_domain(path, part))


def open_outline(session: Session, source: MeshSource, crs: str | None = None) -> None:
    """As `open_mesh`, with the settings for meshing an outline file, and a system to project to."""
    source = replace(source, crs=crs, keeps_degrees=False)
    _open_domain(session, source.outline.name, lambda: (source, source.build()))


def _open_domain(session: Session, name: str, read: Callable[[], tuple[MeshSource, Mesh]]) -> None:
    document, old, old_mesh = session.document, session.case, session.input_mesh
    offered = session.first_setups and session.first_setups.title_of(old)
    is_own = document.has_own_problem and offered in (None, PREVIOUS)

    def load(_: object) -> tuple[Mesh, FirstSetups]:
        source, mesh = read()
        source = with_new_domain(old, source, document.path is not None).mesh
        return mesh, first_setups(name, source, mesh, old, old_mesh, is_own)

    def done(loaded: tuple[Mesh, FirstSetups]) -> None:
        mesh, session.first_setups = loaded
        session.is_offering_setups = True
        case = next(iter(session.first_setups.cases.values()))
        session.studying.cancel()
        session.forget(case.mesh)
        is_another_case = document.path is None or case.problem != old.problem
        session.start_on(mesh, case, "Open mesh", name if is_another_case else None)

    session.opening.start(f"Opening {name}", load, done, session.failed.emit)


def _read_domain(path: Path, part: str | None) -> tuple[MeshSource, Mesh]:
    """Some suffixes serve for both, so the content decides."""
    as_mesh, as_outline = MeshSource(file=path, part=part), MeshSource(outline=path)
    if f"*{path.suffix.lower()}" not in OUTLINE_PATTERNS:
        return as_mesh, as_mesh.build()
    with suppress(InputError):
        return as_mesh, as_mesh.build()
    return as_outline, as_outline.build()


def choose_setup(session: Session, title: str) -> None:
    """One of the session's `first_setups`. A fresh one changes only the problem."""
    assert session.first_setups is not None
    case, now = session.first_setups.cases[title], session.case
    if title != PREVIOUS:
        case = replace(now, mesh=case.mesh, problem=case.problem)
    if mesh := session.mesh_of(now.mesh):
        session.start_on(mesh, case, title)
    else:
        session.document.edit(title, case)


def with_camera(case: Case, camera: Camera | None) -> Case:
    """Moving the camera is no edit, but it is saved and exported."""
    return replace(case, view=replace(case.view, camera=camera))


def save_case(session: Session, path: Path, camera: Camera | None) -> bool:
    try:
        check_writable(path, (".toml",))
        write_case(session.refined_meshes.beside(with_camera(session.case, camera), path), path)
    except InputError as error:
        session.failed.emit(error)
        return False
    session.document.mark_saved(path)
    session.say(f"Saved {path}")
    return True


class Recovery:
    """Unsaved changes, in a file named after the process that holds them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._own = folder / f"{_process_name(os.getpid())}.toml"

    def keep(self, case: Case | None) -> None:
        try:
            if case is None:
                self._own.unlink(missing_ok=True)
            else:
                self._folder.mkdir(parents=True, exist_ok=True)
                write_text(self._own, case_text(case, None))
        except (OSError, InputError):
            pass  # a full or read-only disk must not stop the editing

    def orphans(self) -> list[Path]:
        """Copies whose application is no longer running, the latest first."""
        left = []
        for path in self._folder.glob("*-*.toml"):
            pid = path.stem.split("-")[0]
            if pid.isdecimal() and path.stem != _process_name(int(pid)):
                left.append(path)
        return sorted(left, key=lambda path: -path.stat().st_mtime)


def _process_name(pid: int) -> str:
    """Process numbers are used again, so the start time goes with it."""
    try:
        return f"{pid}-{int(psutil.Process(pid).create_time())}"
    except psutil.Error:
        return ""
