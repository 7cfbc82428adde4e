"""VTK's numbers for the kinds of element, which every reader uses, and the shape of each."""

import numpy as np

VERTEX = 1
LINE = 3
POLYLINE = 4
TRIANGLE = 5
STRIP = 6  # of triangles
POLYGON = 7
PIXEL = 8  # a rectangle whose corners are listed row by row
QUAD = 9
TETRA = 10
VOXEL = 11  # likewise, a brick
HEXAHEDRON = 12
WEDGE = 13
PYRAMID = 14
HEXAGONAL_PRISM = 16
CURVED_POLYGON = 36
CONVEX_POINT_SET = 41
POLYHEDRON = 42
# Kinds of any order, whose corners come first. VTK calls them Lagrange cells.
ANY_LINE, ANY_TRIANGLE, ANY_QUAD, ANY_TETRA, ANY_HEXAHEDRON, ANY_WEDGE, ANY_PYRAMID = range(68, 75)

# (dimension, corners): {kind: nodes}, where 0 stands for any number.
# The bare numbers are mostly VTK's quadratic and Bézier cells.
_KINDS_BY_SHAPE = {
    (0, 0): {0: 0, VERTEX: 0, 2: 0},
    (1, 0): {POLYLINE: 0},
    (1, 2): {LINE: 2, 21: 3, 35: 4, ANY_LINE: 0, 75: 0},
    (2, 0): {STRIP: 0, POLYGON: 0, CURVED_POLYGON: 0},
    (2, 3): {TRIANGLE: 3, 22: 6, 34: 7, ANY_TRIANGLE: 0, 76: 0},
    (2, 4): {PIXEL: 4, QUAD: 4, 23: 8, 28: 9, 30: 6, ANY_QUAD: 0, 77: 0},
    (3, 0): {POLYHEDRON: 0},
    (3, 4): {TETRA: 4, 24: 10, ANY_TETRA: 0, 78: 0},
    (3, 5): {PYRAMID: 5, 27: 13, 37: 19, ANY_PYRAMID: 0, 81: 0},
    (3, 6): {WEDGE: 6, 26: 15, 31: 12, 32: 18, ANY_WEDGE: 0, 80: 0},
    (3, 8): {VOXEL: 8, HEXAHEDRON: 8, 25: 20, 29: 27, 33: 24, ANY_HEXAHEDRON: 0, 79: 0},
    (3, 10): {15: 10},
    (3, 12): {HEXAGONAL_PRISM: 12},
}
# kind: (dimension, corners), where 0 corners stands for all the element's nodes
SHAPES = {kind: shape for shape, kinds in _KINDS_BY_SHAPE.items() for kind in kinds}
# Indexed by kind, with -1 for one that is not known.
DIMENSION, CORNERS, NODES = np.full((3, 256), -1, np.int8)
for (_dimension, _corners), _kinds in _KINDS_BY_SHAPE.items():
    DIMENSION[list(_kinds)], CORNERS[list(_kinds)] = _dimension, _corners
    NODES[list(_kinds)] = list(_kinds.values())
