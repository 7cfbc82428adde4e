"""The flow problem: coefficient, sources, boundaries and the expressions they are written in."""
