"""The physics: arrays in, arrays out, in SI units, with neither QGIS nor GDAL."""
