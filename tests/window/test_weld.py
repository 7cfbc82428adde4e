"""The choice to keep a file's doubled nodes apart."""

TWO_SQUARES = (
    "OFF\n8 2 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n1 0 0\n2 0 0\n2 1 0\n1 1 0\n4 0 1 2 3\n4 4 5 6 7\n"
)


def test_unticking_weld_opens_a_crack(start_on):
    user = start_on("two.off", TWO_SQUARES)
    assert len(user.session.mesh.boundary_faces) == 6
    user.tick("mesh.weld")
    assert user.session.case.mesh.weld is False
    assert len(user.session.solution.mesh.boundary_faces) == 8
