"""The MVVM application: its commands, pictures and window."""
