"""Write results for a GIS: layers as GeoPackage or GeoJSON, and fields as GeoTIFF."""
