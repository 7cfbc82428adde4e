"""The preconditioner of large systems. Importing it imports the compiler."""
