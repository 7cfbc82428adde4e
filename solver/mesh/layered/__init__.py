"""Meshes of layers between surfaces, which may be uneven and may touch."""
