"""Readers for text and files that GDAL does not know. No QGIS here."""
