"""Capture zones: the ground whose water reaches a well within a given time."""
