"""GIS layers and rasters as their files hold them, and coordinate systems."""

from solver.gis.inline import inline_layer
from solver.gis.layer import FEATURE, Layer, Shape, as_text, overlaps, source_system
from solver.gis.raster_header import RASTER_PATTERNS, RasterHeader, is_raster_file, raster_header
from solver.gis.reading import LAYER_PATTERNS, is_layer_file, layer_names, main_file, read_layer
from solver.gis.selecting import is_selected, joined
from solver.gis.systems import is_geographic, local_system, projected, require_projected, title_of
from solver.problem.features import Features
from solver.problem.layer_items import column_words
from solver.problem.layer_keys import words_in

__all__ = [
    "FEATURE",
    "Features",
    "LAYER_PATTERNS",
    "Layer",
    "RASTER_PATTERNS",
    "RasterHeader",
    "Shape",
    "as_text",
    "column_words",
    "inline_layer",
    "is_geographic",
    "is_layer_file",
    "is_raster_file",
    "is_selected",
    "joined",
    "layer_names",
    "local_system",
    "main_file",
    "overlaps",
    "projected",
    "raster_header",
    "read_layer",
    "require_projected",
    "source_system",
    "title_of",
    "words_in",
]
