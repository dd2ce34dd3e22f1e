"""Grid files that GDAL does not read."""
