"""One mesh type for polygons and polyhedra: geometry, repair and generators."""
