"""GIS layers and rasters: reading them, projecting them, and tidying their shapes."""
