"""QGIS and GDAL to arrays and back. The modules here serve both `reading` and `writing`."""
