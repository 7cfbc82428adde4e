"""Small Eclipse files of our own."""

import numpy as np
import resfo


def corners(nx, ny, nz, size=(10.0, 20.0, 2.0), throw=0.0, slope=(0.0, 0.0)):
    """COORD and ZCORN of boxes from depth 100 down. The last column in i drops by `throw`."""
    x, y = np.meshgrid(size[0] * np.arange(nx + 1), size[1] * np.arange(ny + 1))
    coord = np.stack([x, y, 0 * x, x, y, 0 * x + 200], axis=-1)
    k, dk, j, dj, i, di = np.indices((nz, 2, ny, 2, nx, 2))
    zcorn = 100 + size[2] * (k + dk) + throw * (i == nx - 1)
    zcorn = zcorn + slope[0] * size[0] * (i + di) + slope[1] * size[1] * (j + dj)
    return coord.ravel(), zcorn.ravel()


def keyword(name, values):
    return f"{name}\n{' '.join(f'{value:.15g}' for value in np.ravel(values))} /\n"


def grdecl(nx=4, ny=2, nz=3, **shape):
    """Six lines."""
    coord, zcorn = corners(nx, ny, nz, **shape)
    return f"SPECGRID\n{nx} {ny} {nz} 1 F /\n" + keyword("COORD", coord) + keyword("ZCORN", zcorn)


def write(folder, text, name="m.grdecl", **others):
    """`others` are files with the suffix .inc."""
    for stem, own in others.items():
        (folder / f"{stem}.inc").write_text(own)
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(text.encode("latin-1"))
    return folder / name


def write_records(path, records):
    def typed(values):
        values = np.asarray(values)
        return values.astype({"i": ">i4", "f": ">f4", "U": "S8"}[values.dtype.kind])

    form = resfo.Format.FORMATTED if path.suffix[1] == "F" else resfo.Format.UNFORMATTED
    resfo.write(path, [(f"{name:8}", typed(values)) for name, values in records], form)
    return path


def egrid_records(nx, ny, nz, actnum, **shape):
    coord, zcorn = corners(nx, ny, nz, **shape)
    return [
        ("FILEHEAD", [3, 2020] + [0] * 98),
        ("GRIDUNIT", ["FEET    ", "        "]),
        ("GRIDHEAD", [1, nx, ny, nz] + [0] * 96),
        ("COORD", coord),
        ("ZCORN", zcorn),
        ("ACTNUM", actnum),
        ("ENDGRID", np.zeros(0, int)),
    ]


def init_head(nx, ny, nz, active):
    return "INTEHEAD", [0, 0, 2] + [0] * 5 + [nx, ny, nz, active] + [0] * 83
