"""What a raster declares about its values: in its band, in its CRS, or in the files behind a virtual raster."""

from __future__ import annotations

from pathlib import Path

from osgeo import gdal

from ...core.errors import InputError
from ...formats.units import parse_unit
from ..gdal_errors import open_dataset
from ..quantities import Declaration
from ..vertical import vertical_axis
from .identity import virtual_parts

#: Of a virtual raster's sources, an even sample of this many is opened.
MOST_SOURCES = 200
_DEEPEST = 8
#: With any of these, a virtual raster's values are no longer those of its sources.
_COMPUTING = ("<ScaleRatio>", "<LUT>", "<Exponent>", "<PixelFunctionType>", "<Kernel", "VRTProcessedDataset")


def declared_in_band(dataset: gdal.Dataset) -> Declaration:
    """Return the first band's unit, and the direction of netCDF's attribute `positive`."""
    band = dataset.GetRasterBand(1)
    tags = {key.lower(): text for each in (dataset, band) for key, text in (each.GetMetadata() or {}).items()}
    return Declaration(
        parse_unit(unit_text(dataset)), {"down": True, "up": False}.get(tags.get("positive", "").lower())
    )


def unit_text(dataset: gdal.Dataset) -> str:
    """Return the first band's unit as it is written. Some converters keep it only as a tag."""
    band = dataset.GetRasterBand(1)
    return str(band.GetUnitType() or band.GetMetadataItem("units") or "").strip()


def declared_in_sources(dataset: gdal.Dataset, name: str, depth: int = 0) -> Declaration:
    """Return what the sources of a virtual raster declare, which 'Build virtual raster' does not carry over."""
    parts = virtual_parts(dataset, first_band=True)
    if not parts or depth > _DEEPEST or _computes(dataset):
        return Declaration()
    most = 1 if parts[0].startswith("/vsi") and not parts[0].startswith(("/vsizip", "/vsigzip")) else MOST_SOURCES
    found: dict[Declaration, str] = {}
    for part in parts[:: -(-len(parts) // most)]:
        try:
            source = open_dataset(part, name)
        except InputError:
            continue
        if source.RasterCount:
            own = declared_in_band(source).otherwise(vertical_axis(source.GetSpatialRef()))
            found[own.otherwise(declared_in_sources(source, name, depth + 1))] = Path(part).name
    sizes = {each.unit.size for each in found if each.unit}
    if (
        max(sizes, default=1) > 1.001 * min(sizes, default=1)
        or len({each.down for each in found} - {None}) > 1
        or len({each.datum for each in found} - {None}) > 1
    ):
        raise InputError(
            f"The virtual raster '{name}' joins files that declare different units, signs or vertical datums, such as "
            f"{' and '.join(list(found.values())[:2])}. Give the files themselves, or convert them first."
        )
    merged = Declaration()
    for each in found:
        merged = merged.otherwise(each)
    return merged


def is_warped(dataset: gdal.Dataset) -> bool:
    """Tell whether GDAL may have converted the heights, as it does in some versions when it warps."""
    return dataset.GetDriver().ShortName == "VRT" and "VRTWarpedDataset" in dataset.GetMetadata("xml:VRT")[0]


def _computes(dataset: gdal.Dataset) -> bool:
    text = dataset.GetMetadata("xml:VRT")[0].replace("<ScaleRatio>1</", "")
    return any(mark in text for mark in _COMPUTING)
