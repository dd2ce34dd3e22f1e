"""Made-up layers for tests."""

import itertools

import numpy as np
from osgeo import gdal, gdal_array, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsPoint, QgsRectangle, QgsVectorLayer

from gravity_plugin.layers.compat import new_field


def reference(crs):
    result = osr.SpatialReference()
    result.SetFromUserInput(crs)
    result.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return result


def project(x, y, source, target):
    transformation = osr.CoordinateTransformation(reference(source), reference(target))
    return np.array(transformation.TransformPoints(np.column_stack([x, y]).tolist()))[:, :2].T


class Maker:
    def __init__(self, folder):
        self.folder, self._numbers = folder, itertools.count()

    def path(self, suffix):
        return str(self.folder / f"made{next(self._numbers)}{suffix}")

    def points(self, x, y, crs="EPSG:4326", z=None, name="stations", **columns):
        """A memory layer. A column with any text in it is a text field."""
        layer = QgsVectorLayer("Point" if z is None else "PointZ", name, "memory")
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
        count = len(np.atleast_1d(x))
        columns = {key: np.broadcast_to(np.array(values, object), count) for key, values in columns.items()}
        kinds = [str if any(isinstance(value, str) for value in values) else float for values in columns.values()]
        layer.dataProvider().addAttributes([new_field(key, kind) for key, kind in zip(columns, kinds)])
        layer.updateFields()
        features = []
        for row, place in enumerate(zip(*(np.atleast_1d(axis) for axis in ((x, y) if z is None else (x, y, z))))):
            feature = QgsFeature(layer.fields())
            if place[0] is not None:
                feature.setGeometry(QgsGeometry(QgsPoint(*map(float, place))))
            cells = (values[row] for values in columns.values())
            feature.setAttributes([cell if cell is None else kind(cell) for kind, cell in zip(kinds, cells)])
            features.append(feature)
        layer.dataProvider().addFeatures(features)
        return layer

    def polygons(self, outlines, crs="EPSG:4326", **columns):
        """`outlines` are WKT, or boxes as west, south, east and north."""
        layer = self.points(np.zeros(len(outlines)), np.zeros(len(outlines)), **columns)
        areas = QgsVectorLayer(f"MultiPolygon?crs={crs}", "lakes", "memory")
        areas.dataProvider().addAttributes(layer.fields())
        areas.updateFields()
        for feature, outline in zip(layer.getFeatures(), outlines):
            is_text = isinstance(outline, str)
            feature.setGeometry(
                QgsGeometry.fromWkt(outline) if is_text else QgsGeometry.fromRect(QgsRectangle(*outline))
            )
            areas.dataProvider().addFeature(feature)
        return areas

    def raster(self, values, transform, crs="EPSG:4326", no_data=None, unit=None, scale=None, offset=None):
        values = np.asarray(values)
        values = values.astype(np.float32) if values.dtype in (np.float64, np.int64) else values
        bands = values.reshape(-1, *values.shape[-2:])
        kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
        path = self.path(".tif")
        dataset = gdal.GetDriverByName("GTiff").Create(path, *bands.shape[::-1], kind)
        if transform:
            dataset.SetGeoTransform([float(term) for term in transform])
        if crs:
            dataset.SetProjection(reference(crs).ExportToWkt())
        for number, each in enumerate(bands, 1):
            dataset.GetRasterBand(number).WriteArray(each)
        band = dataset.GetRasterBand(1)
        for setter, value in (
            (band.SetNoDataValue, no_data),
            (band.SetUnitType, unit),
            (band.SetScale, scale),
            (band.SetOffset, offset),
        ):
            if value is not None:
                setter(value)
        return path

    def flat(self, height, longitude=10.0, latitude=45.0, half_width=3.0, step=0.05):
        count = round(2 * half_width / step)
        transform = (longitude - half_width, step, 0, latitude + half_width, 0, -step)
        return self.raster(np.full((count, count), float(height)), transform)

    def netcdf(self, axes, variables, attributes=None):
        """A classic netCDF file with no CRS. `axes` is {y name: values, x name: values}."""
        from scipy.io import netcdf_file

        path = self.path(".nc")
        with netcdf_file(path, "w") as file:
            for name, values in axes.items():
                file.createDimension(name, len(values))
                file.createVariable(name, "d", (name,))[:] = values
            for name, values in variables.items():
                variable = file.createVariable(name, values.dtype, tuple(axes))
                variable[:] = values
                for key, value in (attributes or {}).items():
                    setattr(variable, key, value)
        return path
