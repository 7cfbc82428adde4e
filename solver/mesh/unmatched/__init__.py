"""Join polyhedra whose faces do not match across a plane, by intersecting those faces."""
