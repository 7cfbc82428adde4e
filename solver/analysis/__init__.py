"""What is computed from a solution: errors, studies, budgets, streamlines and the error bound."""
