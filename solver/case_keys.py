"""The plain keys at the top of a case file, which errors, problems and cases all name."""

PROBLEM_KEYS = (
    "K",
    "source",
    "exact_pressure",
    "exact_velocity",
    "porosity",
    "storage",
    "specific_yield",
    "initial_pressure",
    "water_table",
)
TOP_KEYS = ("format", "order", "method", "crs", *PROBLEM_KEYS)
