import pytest

import solver
from tests.gis.files import SQUARE, write_layer


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A square of 1,000 on the map, in 100 cells."""
    outline = write_layer(tmp_path_factory.mktemp("site") / "site.shp", [SQUARE])
    return solver.mesh_outline(outline, 100, lloyd=5)
