"""Cut a mesh along lines and surfaces, and grade it towards wells and tips."""
