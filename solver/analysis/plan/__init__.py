"""A solution seen from above, as a map shows it."""
