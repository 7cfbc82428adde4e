"""The window's widgets. They only wire the view models to the screen."""
