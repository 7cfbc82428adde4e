"""The examples and icons that come with the application."""

from pathlib import Path

_HERE = Path(__file__).parent
# A wheel carries them inside this package; a checkout keeps them beside it.
RESOURCES = _HERE / "resources" if (_HERE / "resources").is_dir() else _HERE.parent / "resources"

EXAMPLES = {
    "paper-1": "The paper's Example 1",
    "paper-2": "The paper's Example 2",
    "cube": "Anisotropic cube (FVCA6 test 1)",
    "aquifer": "Aquifer with a river, a lake, a clay lens and wells",
    "five-spot": "Five-spot in a random field",
    "dam": "Seepage under a dam",
    "earth-dam": "Earth dam with a core and a seepage face",
    "valley": "Unconfined valley with a river and capture zones",
    "catchment": "Catchment from GIS layers and an elevation model",
    "pumping-test": "Pumping test with observations",
    "fractures": "A network of fractures, cut by a fault",
    "layered-block": "Layered block with a screened well",
    "faulted-reservoir": "Reservoir on a faulted corner-point grid",
    "l-shape": "L-shaped domain",
    "kellogg": "Kellogg's checkerboard",
}


def example_path(name: str) -> Path:
    return RESOURCES / "examples" / f"{name}.toml"


def icon_path(name: str) -> Path:
    return RESOURCES / "icons" / f"{name}.svg"
