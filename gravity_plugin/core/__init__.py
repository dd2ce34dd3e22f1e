"""The physics: arrays in, arrays out, with neither QGIS nor GDAL.

Units are SI unless a docstring says otherwise: gravity in m/s², lengths in metres, densities in kg/m³. Longitudes and
latitudes are geodetic degrees on WGS 84. Gravity is positive downward. An effect is the attraction of a mass, and is
subtracted from observed gravity. A correction is added to it. A `monitor` gives threads, progress and cancelling.
"""
