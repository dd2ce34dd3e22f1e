"""What each result field means, for reports, help and the reference."""

from __future__ import annotations

#: Name: meaning and unit.
FIELDS = {
    "g_normal": ("Normal gravity at the station's height", "mGal"),
    "free_air": ("Free-air anomaly", "mGal"),
    "disturb": ("Gravity disturbance", "mGal"),
    "atm_corr": ("Atmospheric correction", "mGal"),
    "slab": ("Effect of the Bouguer slab", "mGal"),
    "bouguer_s": ("Simple Bouguer anomaly", "mGal"),
    "topo_eff": ("Effect of topography and water", "mGal"),
    "curv_corr": ("Curvature term (Bullard B)", "mGal"),
    "terr_corr": ("Terrain correction", "mGal"),
    "dem_diff": ("Station above the DEM", "m"),
    "dem_cover": ("Share of the circle that DEMs cover", "0 to 1"),
    "bouguer": ("Complete Bouguer anomaly", "mGal"),
}

LABELS = {name: f"{meaning} ({unit})" for name, (meaning, unit) in FIELDS.items()}
