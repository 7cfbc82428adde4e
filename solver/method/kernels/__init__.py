"""Compiled code for large solves. Small ones never import it."""
