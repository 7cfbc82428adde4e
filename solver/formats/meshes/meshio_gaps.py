"""What meshio would misread or drop in silence: refused by name, or listed in the notes."""

import re
from pathlib import Path

from solver.formats.meshes.groups import listed
from solver.formats.meshes.source import Malformed, decoded

_CGNS_TETRAHEDRA = 10
_UGRID_NUMBERS_PER_ITEM = (3, 4, 5, 4, 5, 6, 8)  # of a point, a tagged face and a solid


def check(path: Path, module: str) -> list[str]:
    """Refuse a file that meshio's `module` would misread. Returns notes on what it will drop."""
    checks = {
        "cgns": _check_cgns,
        "h5m": _check_h5m,
        "permas": _check_permas,
        "stl": _check_stl,
        "ugrid": _check_ugrid,
    }
    return checks[module](path) if module in checks else []


def _check_cgns(path: Path) -> list[str]:
    import h5py

    refusal = Malformed(
        "only one zone of tetrahedra, as meshio writes it, is supported; convert it to .vtu"
    )
    if not h5py.is_hdf5(path):
        raise refusal
    with h5py.File(path) as file:
        labels: dict[str, list[str]] = {}

        def record(name: str, node: h5py.HLObject) -> None:
            label = node.attrs.get("label", b"")
            text = decoded(label) if isinstance(label, bytes) else str(label)
            labels.setdefault(text.strip("\0 "), []).append(name.rpartition("/")[2])

        file.visititems(record)
        elements = file.get("Base/Zone1/GridElements")
        if elements is None or any(len(labels.get(n, [])) > 1 for n in ("Zone_t", "Elements_t")):
            raise refusal
        if " data" in elements and elements[" data"][0] != _CGNS_TETRAHEDRA:
            raise refusal
    names = listed(name for label in ("BC_t", "FlowSolution_t") for name in labels.get(label, []))
    return [f"Left out its boundary conditions and solutions: {names}."] if names else []


def _check_h5m(path: Path) -> list[str]:
    import h5py

    with h5py.File(path) as file:
        if file["tstt/nodes/coordinates"].attrs.get("start_id", 1) != 1:
            raise Malformed("nodes that are not numbered from 1 are not supported")
        tags = [tag for block in file["tstt/elements"].values() for tag in block.get("tags", [])]
        notices = [f"Left out the tags of its elements: {listed(tags)}."] if tags else []
        if "tstt/sets/list" in file:
            notices.append("Left out its entity sets, such as materials and boundaries.")
    return notices


def _check_permas(path: Path) -> list[str]:
    text = decoded(path.read_bytes())
    headings = re.findall(r"(?im)^[ \t]*\$COOR\w*([^\n!]*)", text)
    if len(headings) > 1:
        raise Malformed("more than one $COOR block is not supported")
    if headings and (found := re.search(r"(?i)\b(CYL|SPH|RSYS)\w*", headings[0])):
        raise Malformed(f"$COOR with {found[0]} is not supported")
    sets = re.findall(
        r"(?im)^[ \t]*\$(?:[EN]SET|SFSET|SURFACE)\b.*?(?:NAME|SET|ID) *= *(\S+)", text
    )
    sets += re.findall(r"(?im)^[ \t]*\$(?:ELEMENT|COOR)\b.*?[EN]SET *= *(\S+)", text)
    return [f"Left out its sets: {listed(sets)}."] if sets else []


def _check_stl(path: Path) -> list[str]:
    solids = re.findall(rb"(?m)^[ \t]*solid\b([^\n]*)", path.read_bytes())
    names = listed(decoded(name.strip()) for name in solids)
    return [f"Left out the names of its solids: {names}."] if len(solids) > 1 else []


def _check_ugrid(path: Path) -> list[str]:
    data = path.read_bytes()
    words = [] if b"\0" in data[:64] else data.split()
    if len(words) < len(_UGRID_NUMBERS_PER_ITEM):
        return []
    counts = zip(words, _UGRID_NUMBERS_PER_ITEM, strict=False)
    needed = len(_UGRID_NUMBERS_PER_ITEM) + sum(int(count) * size for count, size in counts)
    if len(words) < needed:
        raise Malformed("it has fewer numbers than it claims: the file is cut short or damaged")
    if len(words) > needed + 1:
        return ["Left out the records after its cells, such as volume numbers and boundary edges."]
    return []
