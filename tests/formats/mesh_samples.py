"""One small mesh in each format, written as its specification says.

The flat one is a 2 by 1 rectangle and a triangle beside it; the solid one is that, 1 thick.
"""

import io
import struct

import numpy as np
import scipy.io

POINTS = np.array([(0, 0), (2, 0), (2, 1), (0, 1), (3, 0)], float)
POLYGONS = [[0, 1, 2, 3], [1, 4, 2]]
FLAT = (2, 2.5, 6 + 2**0.5)  # cells, measure, boundary measure
SOLID = (2, 2.5, 11 + 2**0.5)
SPACE = np.array([(*point, z) for z in (0, 1) for point in POINTS])
PLANE = SPACE[:5]
FACES = [[1, 2, 7, 6], [0, 3, 2, 1], [5, 6, 7, 8], [0, 1, 6, 5], [2, 3, 8, 7], [3, 0, 5, 8]]
FACES += [[1, 2, 4], [6, 9, 7], [1, 4, 9, 6], [4, 2, 7, 9]]
CELL_FACES = [[0, 1, 2, 3, 4, 5], [0, 6, 7, 8, 9]]


def rows(table, before="", after="", first=None):
    """Lines of numbers, themselves numbered from `first` if that is given."""
    return "".join(
        before
        + ("" if first is None else f"{first + at} ")
        + " ".join(f"{x:.3e}" if isinstance(x, float) else str(x) for x in row)
        + f"{after}\n"
        for at, row in enumerate(table)
    )


def sized(lists, base=0):
    return [[len(row), *(base + i for i in row)] for row in lists]


def cell_array(items):
    array = np.empty((len(items), 1), object)
    for at, item in enumerate(items):
        array[at, 0] = item
    return array


def matlab_cells(lists):
    return cell_array([np.array(row, np.uint8) + 1 for row in lists])


def matlab(compress=False, **variables):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables, do_compression=compress)
    return stream.getvalue()


def foam(kind, body, layout="ascii"):
    header = f"/* banner */\nFoamFile\n{{\n format {layout};\n class {kind};\n}}\n// * //\n"
    return header.encode() + (body if isinstance(body, bytes) else body.encode())


def foam_case(binary):
    def listed(values, dtype):
        return b"%d\n(%b)\n" % (len(values), np.array(values, dtype).tobytes())

    owner = [0] * 6 + [1] * 4
    patches = "2\n(\nleft { type wall; inGroups 1(wall); nFaces 5; startFace 1; }\n"
    files = {"boundary": foam("boundary", patches + "right { nFaces 4; startFace 6; }\n)\n")}
    zone = b"1\n(\nwedge\n{\n type cellZone;\n cellLabels List<label> %b;\n}\n)\n"
    if binary:
        offsets = listed(np.cumsum([0, *map(len, FACES)]), "<i4")
        files |= {
            "points": foam("vectorField", listed(SPACE, "<f8"), "binary"),
            "faces": foam("faceCompactList", offsets + listed(sum(FACES, []), "<i4"), "binary"),
            "owner": foam("labelList", listed(owner, "<i4"), "binary"),
            "neighbour": foam("labelList", listed([1], "<i4"), "binary"),
            "cellZones": foam("regIOobject", zone % listed([1], "<i4"), "binary"),
        }
    else:
        faces = "".join(rows([face], f"{len(face)}(", ")") for face in FACES)
        files |= {
            "points": foam("vectorField", f"10\n(\n{rows(SPACE, '(', ')')})\n"),
            "faces": foam("faceList", f"10\n(\n{faces})\n"),
            "owner": foam("labelList", f"10({rows([owner])})\n"),
            "neighbour": foam("labelList", "1{1}\n"),
            "cellZones": foam("regIOobject", zone % b"1(1)"),
        }
    return {"case.foam": b""} | {f"constant/polyMesh/{name}": data for name, data in files.items()}


def gmsh(version, binary, order="<"):
    """The rectangle is in 'sand' and 'all', the triangle in 'all', the left side in 'inlet'."""

    def record(codes, *values):
        return struct.pack(order + codes, *values) if binary else rows([values]).encode()

    def section(name, *parts):
        return b"$%b\n%b\n$End%b\n" % (name, b"".join(parts), name)

    tags = [10, 20, 30, 40, 50]
    elements = [(1, 1, [1], [40, 10]), (2, 3, [2, 3], [10, 20, 30, 40]), (2, 2, [3], [20, 50, 30])]
    head = f"{version} {int(binary)} 8\n".encode() + (record("i", 1) if binary else b"")
    names = section(b"PhysicalNames", b'3\n1 1 "inlet"\n2 2 "sand"\n2 3 "all"')
    if version == 2.2:
        nodes = [b"5\n", *(record("iddd", tag, *p) for tag, p in zip(tags, PLANE, strict=True))]
        listed, copies = [b"4\n"], [(c, g, n) for _, c, groups, n in elements for g in groups]
        for tag, (code, group, corners) in zip((1, 2, 9, 3), copies, strict=True):
            lead = (code, 1, 2, tag) if binary else (tag, code, 2)
            listed.append(record("i" * (len(lead) + 2 + len(corners)), *lead, group, 1, *corners))
        body = section(b"Nodes", *nodes) + section(b"Elements", *listed)
    else:
        entities, listed = [record("QQQQ", 0, 1, 2, 0)], [record("QQQQ", 3, 3, 1, 3)]
        for tag, (dim, code, groups, corners) in enumerate(elements, 1):
            box = [0.0] * 6
            entities.append(record(f"i6dQ{len(groups)}iQ", tag, *box, len(groups), *groups, 0))
            listed += [
                record("iiiQ", dim, tag, code, 1),
                record(f"Q{len(corners)}Q", tag, *corners),
            ]
        nodes = [record("QQQQ", 1, 5, 10, 50), record("iiiQ", 2, 2, 1, 5), record("5Q", *tags)]
        nodes += [record("5d", *point, 0.5, 0.5) for point in PLANE]
        body = section(b"Entities", *entities) + section(b"Nodes", *nodes)
        body += section(b"Elements", *listed)
    data = b'1\n"K"\n1\n0.0\n3\n0\n1\n2\n', record("id", 3, 1.0), record("id", 2, 100.0)
    return section(b"MeshFormat", head) + names + body + section(b"ElementData", *data)


def ply(layout):
    head = f"ply\nformat {layout} 1.0\ncomment two cells\nelement vertex 5\n"
    head += "".join(f"property float {axis}\n" for axis in "xyz")
    head += "element face 2\nproperty short flag\nproperty list uchar int vertex_indices\n"
    head += "property double K\nend_header\n"
    faces = [[7, *face, k] for face, k in zip(sized(POLYGONS), (100.0, 1.0), strict=True)]
    if layout == "ascii":
        return head + rows(PLANE) + rows(faces)
    order = ">" if "big" in layout else "<"
    packed = b"".join(struct.pack(f"{order}hB{face[1]}id", *face) for face in faces)
    return head.encode() + PLANE.astype(order + "f4").tobytes() + packed


def binary_grid():
    variables = {
        "ANGROT": np.array([90.0]),
        "TOP": np.array([5.0, 6.0]),
        "VERTICES": POINTS.ravel(),
        "IAVERT": np.array([1, 6, 10], "<i4"),
        "JAVERT": np.array([1, 4, 3, 2, 1, 2, 3, 5, 2], "<i4"),
    }
    lines = [line.ljust(49) for line in ("GRID DISV", "VERSION 1", "NTXT 5", "LENTXT 100")]
    for name, values in variables.items():
        kind = "DOUBLE" if values.dtype.kind == "f" else "INTEGER"
        lines.append(f"{name} {kind} NDIM 1 {len(values)}".ljust(99))
    return "\n".join([*lines, ""]).encode() + b"".join(v.tobytes() for v in variables.values())


def _array(name, values, kind="Int64", width=1):
    attributes = f'type="{kind}" Name="{name}" NumberOfComponents="{width}" format="ascii"'
    return f"<DataArray {attributes}>\n{rows(values)}</DataArray>\n"


_STREAMS = [[len(cell), *sum(sized(FACES[f] for f in cell), [])] for cell in CELL_FACES]
VTU = f"""<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>
<FieldData>{_array("faces:left:points", [FACES[5]])}{_array("faces:left:sizes", [[4]])}
{_array("order", [[3]])}</FieldData>
<Piece NumberOfPoints="10" NumberOfCells="2">
<Points>{_array("Points", SPACE, "Float64", 3)}</Points>
<Cells>{_array("connectivity", [[0, 1, 2, 3, 5, 6, 7, 8], [1, 4, 2, 6, 9, 7]])}
{_array("offsets", [[8, 14]])}{_array("types", [[12, 42]])}
{_array("faces", _STREAMS[1:])}{_array("faceoffsets", [[-1, len(_STREAMS[1])]])}</Cells>
<CellData>{_array("K", [[100.0, 1.0]], "Float64")}{_array("group:sand", [[1, 0]])}</CellData>
</Piece></UnstructuredGrid></VTKFile>
"""
DISV = f"""BEGIN OPTIONS
 XORIGIN 5.0e5
END OPTIONS
BEGIN DIMENSIONS
 NLAY 2
 NCPL 2
 NVERT 5
END DIMENSIONS
BEGIN GRIDDATA
 TOP
  INTERNAL FACTOR 2.0
  2*1.5
 BOTM LAYERED
  CONSTANT 0.0
  OPEN/CLOSE 'deep layer.txt'
END GRIDDATA
BEGIN VERTICES
{rows(POINTS, first=1)}END VERTICES
BEGIN CELL2D
2 2.3 0.3 3 2 3 5
1, 1.0, 0.5, 4, 1, 4, 3, 2
END CELL2D
"""
_LEGACY = "# vtk DataFile Version 2.0\n\nASCII\nDATASET "
_K = "CELL_DATA 2\nSCALARS K double\nLOOKUP_TABLE default\n1.0e2 1\n"
_REGIONS = "".join(
    f"{at} {len(cell)}\n" + rows(sized(FACES[f] for f in cell), first=0)
    for at, cell in enumerate(CELL_FACES)
)
_FVCA6 = f"""A mesh
Number of control volume
2
Vertices 10
{rows(SPACE)}Volumes->faces 2
{rows(sized(CELL_FACES, 1))}Faces->Vertices 10
{rows(sized(FACES, 1))}"""
_POLYHEDRA = cell_array([matlab_cells([FACES[f] for f in cell]) for cell in CELL_FACES])

# name: (expected figures, files; the first is the one to open)
TEXT = {
    "vtu": (SOLID, {"m.vtu": VTU}),
    "legacy polydata": (
        FLAT,
        {
            "m.vtk": f"{_LEGACY}POLYDATA\nPOINTS 5 float\n{rows(PLANE)}"
            f"POLYGONS 2 9\n{rows(sized(POLYGONS))}{_K}"
        },
    ),
    "legacy polyhedra": (
        SOLID,
        {
            "m.vtk": f"{_LEGACY}UNSTRUCTURED_GRID\nPOINTS 10 double\n{rows(SPACE)}"
            f"CELLS 2 57\n{rows(sized(_STREAMS))}CELL_TYPES 2\n42 42\n{_K}"
        },
    ),
    "gmsh 2.2": (FLAT, {"m.msh": gmsh(2.2, False)}),
    "gmsh 4.1": (FLAT, {"m.msh": gmsh(4.1, False)}),
    "off": (FLAT, {"m.off": f"OFF\n5 2 0\n{rows(PLANE)}{rows(sized(POLYGONS), after=' 0.5 1 1')}"}),
    "obj": (
        FLAT,
        {
            "m.obj": f"{rows(PLANE, 'v ')}vn 0 0 1\ng sand all\n"
            "f 1//1 2//1 3//1 4//1\ng all\nf 2 -1 3"
        },
    ),
    "ply": (FLAT, {"m.ply": ply("ascii")}),
    "typ1": (
        FLAT,
        {"m.typ1": f"vertices\n5\n{rows(POINTS)}triangles\n1\n2 5 3\nquadrangles\n1\n1 2 3 4\n"},
    ),
    "typ2": (FLAT, {"m.typ2": f"Vertices\n5\n{rows(POINTS)}cells\n2\n{rows(sized(POLYGONS, 1))}"}),
    "fvca6": (SOLID, {"m.msh": _FVCA6}),
    "rf": (SOLID, {"m.ele": f"2 0\n{_REGIONS}", "m.node": f"10 3 0 0\n{rows(SPACE, first=0)}"}),
    "triangle": (
        (3, *FLAT[1:]),
        {
            "m.1.node": f"5 2 0 0\n{rows(POINTS, first=1)}",
            "m.1.ele": "3 3 1\n1 1 2 3 7\n2 1 3 4 7\n3 2 5 3 8\n",
            "m.1.edge": "1 1\n1 4 1 6\n",
        },
    ),
    "disv": (FLAT, {"m.disv": DISV, "deep layer.txt": "-4.0e0\n-5\n"}),
    "openfoam": (SOLID, foam_case(False)),
}
BINARY = {
    "gmsh 2.2 binary": (FLAT, {"m.msh": gmsh(2.2, True)}),
    "gmsh 4.1 binary": (FLAT, {"m.msh": gmsh(4.1, True)}),
    "gmsh 4.1 big-endian": (FLAT, {"m.msh": gmsh(4.1, True, ">")}),
    "ply little-endian": (FLAT, {"m.ply": ply("binary_little_endian")}),
    "ply big-endian": (FLAT, {"m.ply": ply("binary_big_endian")}),
    "grb": (FLAT, {"m.disv.grb": binary_grid()}),
    "openfoam binary": (SOLID, foam_case(True)),
    "polymesher": (FLAT, {"m.mat": matlab(Node=POINTS, Element=matlab_cells(POLYGONS), P=POINTS)}),
    "padded matrix": (FLAT, {"m.mat": matlab(node=POINTS, elem=[[1, 2, 3, 4], [2, 5, 3, np.nan]])}),
    "mvem 3d": (SOLID, {"m.mat": matlab(True, node3=SPACE, elem3=_POLYHEDRA)}),
}
SAMPLES = TEXT | BINARY


def as_bytes(files):
    return {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}


def write(folder, files):
    for name, data in as_bytes(files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder / next(iter(files))
