"""What each result field means, for reports, help and the reference."""

from __future__ import annotations

#: Name: meaning and unit.
FIELDS = {
    "h_ortho": ("Orthometric height, where heights were converted", "m"),
    "geoid_h": ("Geoid height, where ellipsoidal heights were converted", "m"),
    "g_normal": ("Normal gravity at the station's height", "mGal"),
    "free_air": ("Free-air anomaly", "mGal"),
    "disturb": ("Gravity disturbance", "mGal"),
    "atm_corr": ("Atmospheric correction", "mGal"),
    "slab": ("Bouguer slab effect (Bullard A)", "mGal"),
    "bouguer_s": ("Simple Bouguer anomaly", "mGal"),
    "topo_eff": ("Topographic effect, with the bathymetry", "mGal"),
    "curv_corr": ("Curvature correction (Bullard B)", "mGal"),
    "terr_corr": ("Terrain correction", "mGal"),
    "dem_diff": ("Station elevation minus DEM elevation", "m"),
    "dem_cover": ("Fraction of the area within the outer radius that DEMs cover", "0 to 1"),
    "bouguer": ("Complete Bouguer anomaly", "mGal"),
    "norm_corr": ("Normal-height term", "mGal"),
    "topo_ind": ("Secondary indirect topographic effect", "mGal"),
    "atm_eff": ("Direct atmospheric effect", "mGal"),
    "atm_ind": ("Secondary indirect atmospheric effect", "mGal"),
    "bouguer_sp": ("Spherical Bouguer anomaly", "mGal"),
    "bouguer_cl": ("Classic Bouguer anomaly", "mGal"),
    "airy_eff": ("Effect of the Airy compensation", "mGal"),
    "airy": ("Isostatic anomaly, Airy", "mGal"),
    "pratt_eff": ("Effect of the Pratt compensation", "mGal"),
    "pratt": ("Isostatic anomaly, Pratt", "mGal"),
    "flex_eff": ("Effect of the flexural compensation", "mGal"),
    "flexure": ("Isostatic anomaly, flexure", "mGal"),
    "moho_eff": ("Effect of the Moho raster", "mGal"),
    "moho_iso": ("Isostatic anomaly, Moho raster", "mGal"),
    "ggm_g": ("Gravity from the global model", "mGal"),
    "ggm_dist": ("Gravity disturbance from the global model", "mGal"),
    "ggm_anom": ("Free-air anomaly from the global model", "mGal"),
    "ggm_zeta": ("Height anomaly from the global model", "m"),
    "ggm_value": ("Elevation from a topography model", "m"),
    "rtm_eff": ("Residual terrain effect", "mGal"),
    "ref_height": ("Elevation of the reference surface", "m"),
    "active": ("0 for a reading that the crew has switched off, and else 1", ""),
    "used": ("1 for a reading that the adjustment rests on, and else 0", ""),
    "level_corr": ("Levelling correction", "mGal"),
    "levelled": ("Levelled value", "mGal"),
    "continued": ("Continued gravity", "mGal"),
    "cont_sd": ("Standard deviation", "mGal"),
    "misfit": ("Continued minus observed gravity", "mGal"),
    "eotvos": ("Eötvös correction", "mGal"),
    "raster": ("Raster value", "raster unit"),
    "diff": ("Raster value minus the other value", "raster unit"),
    "regional": ("Regional field", "mGal"),
    "residual": ("Residual", "mGal"),
    "predicted": ("Leave-one-out prediction", "mGal"),
    "resid_sd": ("Expected standard deviation of the residual", "mGal"),
    "station": ("Station ID", ""),
    "line": ("Survey line", ""),
    "meter": ("Gravimeter name or serial number", ""),
    "time_utc": ("Date and time in UTC, as text", ""),
    "reading": ("Reading, without any tide correction", "mGal"),
    "sd": ("Standard deviation", "mGal"),
    "tide_meter": ("Tide correction computed by the gravimeter", "mGal"),
    "inst_h": ("Instrument height above the station mark", "m"),
    "pressure": ("Air pressure", "hPa"),
    "longitude": ("Longitude on WGS 84", "°"),
    "latitude": ("Latitude on WGS 84", "°"),
    "height": ("Station height", "m"),
    "position": ("Source of the position: layer, meter, or the file's header", ""),
    "source": ("File and line", ""),
    "gravity": ("Gravity at the station mark", "mGal"),
    "readings": ("Number of readings used", ""),
    "visits": ("Number of occupations", ""),
    "loop": ("Loop name", ""),
    "tide": ("Tide correction", "mGal"),
    "inst_corr": ("Instrument height correction", "mGal"),
    "press_corr": ("Air pressure correction", "mGal"),
    "scale": ("Scale factor of the gravimeter", ""),
    "scale_corr": ("Scale correction", "mGal"),
    "offset": ("Instrument offset at the start of the loop", "mGal"),
    "drift": ("Drift since the start of the loop", "mGal"),
    "tare": ("Tares since the start of the loop", "mGal"),
}

LABELS = {name: f"{meaning} ({unit})" if unit else meaning for name, (meaning, unit) in FIELDS.items()}

#: The results that are usually mapped, in the order of preference among those of one step.
MAPPED = (
    *("airy", "pratt", "flexure", "moho_iso", "bouguer_sp", "bouguer", "continued", "levelled"),
    *("residual", "bouguer_s", "free_air", "disturb", "ggm_anom", "terr_corr", "rtm_eff", "diff"),
)


def title_of(field: str) -> str:
    """Return what to call a layer that shows a result field, such as "Isostatic anomaly (Airy)"."""
    name, _, kind = FIELDS.get(field.lower(), (field,))[0].partition(", ")
    return f"{name} ({kind})" if kind else name
