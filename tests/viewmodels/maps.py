"""Small GIS files on a square of 1000, and the steps of a user who adds them."""

import json

import shapely

from mvvm_gui.viewmodels.gis_files import read_datasets
from mvvm_gui.viewmodels.gis_import import Draft
from solver import Boundary, Case, Problem
from solver.case.mesh_source import MeshSource
from tests.viewmodels.cases import shown

ENDS = Boundary(group="xmin", pressure=10), Boundary(group="xmax", pressure=0)
SITE = Case(
    MeshSource(generate="grid", cells=16, box=((0, 0), (1000, 1000))),
    Problem(boundaries=ENDS),
    order=0,
)


def layer_file(path, shapes, **columns):
    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(shape),
            "properties": {name: values[row] for name, values in columns.items()},
        }
        for row, shape in enumerate(shapes)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def strips(folder):
    """Four across the flow, of which the last is off the site."""
    shapes = [shapely.box(*ends) for ends in ((0, 0, 250, 1e3), (250, 0, 750, 1e3))]
    shapes += [shapely.box(750, 0, 1e3, 1e3), shapely.box(2e3, 0, 3e3, 1e3)]
    units = ["sand", "clay, stiff", "sand", "peat"]
    return layer_file(folder / "zones.geojson", shapes, UNIT=units, kh=[4, 1, 2, None])


def raster_file(path, rows):
    header = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 500\nNODATA_value -9999\n"
    path.write_text(header + rows)
    return path


def drafted(session, file, role=None, **typed):
    """The dialog's state, once a role is chosen and its fields are filled in, by their labels."""
    (dataset,), errors = read_datasets([file])
    assert not errors
    draft = Draft(session, dataset)
    if role is not None:
        draft.choose(next(own for own in draft.roles if own.title == role))
    for label, text in typed.items():
        field = shown(draft.fields())[label]
        value = field.kind.read(text, field.key) if isinstance(text, str) else text
        draft.case = field.put(draft.case, value)
    return draft
