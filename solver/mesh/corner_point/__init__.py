"""Conforming polyhedra from a corner-point grid. docs/corner-point.md describes the steps."""
