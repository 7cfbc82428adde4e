"""Pictures of a case, built as plain arrays and drawn by PyVista or Matplotlib."""
