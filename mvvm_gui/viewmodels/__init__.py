"""The application's state, with no widgets: the document, its edits, and the work they start."""
