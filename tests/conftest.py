import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party meshes and problems, which is not part of the project."""
    folder = os.environ.get("MVVM_SHARED")
    if not folder:
        pytest.skip("MVVM_SHARED is not set")
    return Path(folder)
