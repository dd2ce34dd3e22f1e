"""QGIS and GDAL to arrays and back: stations, rasters, outputs and styles."""
