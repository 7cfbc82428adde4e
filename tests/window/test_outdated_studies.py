"""A study is marked out of date exactly when something that it used has changed."""

from dataclasses import replace

import pytest

import solver

CASE = 'exact_pressure = "x*y*y"\norder = 0\n[mesh]\ncells = 16\n[study]\n'
SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1))


def notice_after(user, mesh=None, **changes):
    """What the Convergence tab says after an edit, which is then undone."""
    case, state = user.session.case, user.window.convergence.state
    user.session.edit("Edit", replace(case, mesh=replace(case.mesh, **mesh or {}), **changes))
    user.wait()
    notice = state.text() if state.isVisible() else ""
    user.press("undo")
    assert not user.window.studies.changed_input
    return notice.removeprefix("Out of date: the ").removesuffix(" has changed.")


def start(user, button):
    user.window.tabs.setCurrentWidget(user.window.convergence)
    user.click(getattr(user.window.convergence, button))
    user.wait()
    assert user.window.studies.study.runs and not user.window.studies.changed_input


@pytest.mark.slow
def test_a_study_follows_the_domain_but_not_the_number_of_cells(start_on):
    user = start_on("case.toml", CASE + "cells = [9, 16]\nmethods = ['mvvm']")
    start(user, "run")
    for mesh in (
        {"box": ((0, 0), (2, 1))},
        {"outline": SQUARE[:3]},
        {"heights": (0, 2)},
        {"generate": "grid"},
    ):
        assert notice_after(user, mesh) == "mesh"
    assert notice_after(user, problem=solver.Problem(exact_pressure="x")) == "problem"
    assert notice_after(user, order=1) == "order"
    assert notice_after(user, {"cells": 25}) == ""
    assert notice_after(user, method="mvem") == ""


@pytest.mark.slow
def test_a_study_on_files_follows_those_files(start_on, tmp_path):
    for name, cells in (("a.vtu", 4), ("b.vtu", 16)):
        solver.write_mesh(solver.generate_mesh("grid", cells), tmp_path / name)
    user = start_on("case.toml", CASE + "meshes = ['a.vtu', 'b.vtu']")
    start(user, "run")
    plan = user.session.case.study
    assert notice_after(user, {"box": ((0, 0), (2, 1))}) == ""
    assert notice_after(user, study=replace(plan, meshes=plan.meshes[:1])) == "mesh"
    solver.write_mesh(solver.generate_mesh("grid", 25), user.folder / "b.vtu")
    assert user.window.studies.changed_input == "content of a file"


@pytest.mark.slow
def test_a_refinement_follows_its_first_mesh_and_holds_for_its_last(start_on):
    user = start_on("case.toml", CASE + "tolerance = 0.1")
    start(user, "refine")
    user.window.tabs.setCurrentWidget(user.window.convergence)
    assert user.session.case.mesh.file and not user.window.studies.changed_input
    user.press("undo")
    assert notice_after(user, {"cells": 25}) == "mesh"
    assert notice_after(user, method="mvem") == "method"


@pytest.mark.slow
def test_an_effective_permeability_goes_with_the_order(start_on):
    user = start_on("case.toml", CASE)
    user.window.studies.upscale()
    user.wait()
    assert user.window.studies.permeability is not None
    user.session.edit("Edit", replace(user.session.case, order=1))
    user.wait()
    assert user.window.studies.permeability is None
