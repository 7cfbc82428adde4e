"""Write a result in pieces, whole or not at all.

Each run's pieces have names of their own, and the .pvtu that lists them is replaced last. Until
then an earlier result stays as it was.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from solver.case.case import Case
from solver.case.result_file import stored_case_text
from solver.case.series_file import SeriesWriter
from solver.cluster.piece import Piece
from solver.cluster.team import JobFailed, Team
from solver.errors import InputError
from solver.formats.files import make_folder
from solver.formats.result_series import new_run_name
from solver.formats.result_writing import write_index, write_piece
from solver.method.solution import Solution

_PIECE_NAME = re.compile(r"[0-9a-f]{8}-\d+\.vtu")


def write_pieces(
    team: Team, piece: Piece, solution: Solution, path: Path, case: Case | None
) -> None:
    """Only the leader has the case."""
    folder = path.with_name(f"{path.stem}_pieces")
    run = team.from_leader(new_run_name())
    files = [folder / f"{run}-{rank}.vtu" for rank in range(team.size)]
    make_folder(folder)
    text_of = None if case is None else partial(stored_case_text, case=case)
    _write_and_list(team, piece, solution, path, files, text_of)
    if team.leads:
        earlier = set(folder.iterdir()) - set(files)
        _remove([file for file in earlier if _PIECE_NAME.fullmatch(file.name)])


def series_in_pieces(team: Team, piece: Piece, path: Path, case: Case | None) -> SeriesWriter:
    """Each frame is a .pvtu, with its pieces beside it."""
    texts: list[str | None] = []

    def text_of(solution: Solution) -> str | None:
        if not texts and case is not None:
            texts.append(stored_case_text(solution, case))
        return texts[0]

    def write_frame(solution: Solution, frame: Path) -> None:
        files = [frame.with_name(f"{frame.stem}-{rank}.vtu") for rank in range(team.size)]
        _write_and_list(team, piece, solution, frame, files, text_of)

    return SeriesWriter(path, write_frame, team.from_leader(new_run_name()), ".pvtu", team.leads)


def _write_and_list(
    team: Team,
    piece: Piece,
    solution: Solution,
    path: Path,
    files: list[Path],
    text_of: Callable[[Solution], str | None] | None,
) -> None:
    """Each rank writes its own of the `files`, and the leader the .pvtu."""
    folder = files[0].parent
    try:
        write_piece(solution, files[team.rank], piece.numbering)
        team.roll_call()
        if team.leads and text_of is not None:
            if missing := [file.name for file in files if not file.is_file()]:
                cause = f"the first rank cannot see {missing[0]}: all must share this folder"
                raise InputError(str(folder), cause)
            write_index(solution, path, files, text_of(solution))
    except BaseException as error:
        _remove(files if team.leads else [files[team.rank]])
        if team.leads or isinstance(error, JobFailed):  # or the others would blame the folder
            with suppress(OSError):
                folder.rmdir()  # only if it is empty
        raise


def _remove(files: list[Path]) -> None:
    with suppress(OSError):
        for file in files:
            file.unlink(missing_ok=True)
