"""The discretisation: bases, quadrature, cell operators, assembly, solving and recovery."""
