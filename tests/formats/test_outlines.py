import json

import pytest

from solver.errors import InputError
from solver.formats.outlines import read_outline
from solver.mesh.generate.outline import Outline

OUTER = [(0, 0), (4.5, 0), (4.5, 4), (0, 4)]
HOLE = [(1, 1), (2, 1), (1, 2)]
WKT = "POLYGON ((0 0, 4.5 0, 4.5 4, 0 4, 0 0), (1 1, 2 1, 1 2, 1 1))"
CLOSED = "0,0\n4.5,0\n4.5,4\n0,4\n0,0\n\n1,1\n2,1\n1,2\n1,1\n"
SAME = {
    "geojson": json.dumps({"type": "Polygon", "coordinates": [OUTER + OUTER[:1], HOLE + HOLE[:1]]}),
    "wkt": WKT,
    "ewkt": "# site\nSRID=32632;" + WKT.lower().replace(", ", ",\r\n"),
    "wkt in csv": f'WKT,id\n"{WKT}",1\n',
    "closed rings": CLOSED,
    "spaces": CLOSED.replace(",", "   ").replace("4.5", "0.45D1"),
    "spreadsheet": "Site\nX (m);Y (m)\n" + CLOSED.replace(",", ";").replace(".", ","),
    "ring column": "ring,y,x\n1,0,0\n1,0,4.5\n\n1,4,4.5\n1,4,0\n2,1,1\n2,1,2\n2,2,1\n",
}


def read(folder, text, encoding="utf-8"):
    (folder / "site.txt").write_bytes(text.encode(encoding))
    return read_outline(folder / "site.txt")


@pytest.mark.parametrize("name", SAME)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_spelling_gives_the_same_outline(name, encoding, tmp_path):
    assert read(tmp_path, SAME[name], encoding) == Outline(((OUTER, HOLE),))


def test_geojson_names(tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"Name": name},
            "geometry": {"type": kind, "coordinates": at},
        }
        for name, kind, at in [
            ("sand", "MultiPolygon", [[[[*point, 9] for point in OUTER]]]),
            ("shore", "LineString", OUTER[:2]),
            ("well", "Point", [1, 1]),
        ]
    ]
    outline = read(tmp_path, json.dumps({"type": "FeatureCollection", "features": features}))
    assert outline == Outline(((OUTER,),), ("sand",), (("shore", OUTER[:2]),))


def test_a_name_in_csv_belongs_to_the_side_that_starts_there(tmp_path):
    outline = read(tmp_path, "x,y,name\n0,0,wall\n4.5,0,wall\n4.5,4,\n0,4,inlet\n")
    assert outline.lines == (("wall", tuple(OUTER[:3])), ("inlet", ((0, 4), (0, 0))))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "Polygon"', "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ('{"type": "Polygon", "coordinates": [1]}', "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no polygon"),
        ("GEOMETRYCOLLECTION(" * 50_000 + ")" * 50_000, "not valid WKT"),
        ("x,y\n0,0\n1,oops\n", "line 3 has 'oops'"),
        ("x,y\n0,0\n#N/A,1\n1,0\n1,1\n", "line 3 has '#N/A'"),
        ("0,0\n1,1\n1,0\n0,1\n", "self-intersection"),
        ("0,0\n4,0\n0,4\n\n1,1\n2,1\n1,2\n", "empty line"),
    ],
    ids=range(9),
)
def test_bad_files_are_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=f"site.txt: .*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize("name", SAME)
def test_a_missing_letter_gives_an_outline_or_an_error(name, tmp_path):
    text = SAME[name]
    for at in range(len(text)):
        for broken in (text[:at], text[:at] + text[at + 1 :]):
            try:
                assert read(tmp_path, broken).polygons
            except InputError as error:
                assert error.key.endswith("site.txt")
