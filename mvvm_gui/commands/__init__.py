"""The `mvvm` command line."""
