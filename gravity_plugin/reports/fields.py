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
    "norm_corr": ("Normal-height term", "mGal"),
    "topo_ind": ("Indirect effect of the topography", "mGal"),
    "atm_eff": ("Effect of the air", "mGal"),
    "atm_ind": ("Indirect effect of the air", "mGal"),
    "bouguer_sp": ("Spherical Bouguer anomaly", "mGal"),
    "bouguer_cl": ("Classic Bouguer anomaly", "mGal"),
    "airy_eff": ("Effect of Airy's roots", "mGal"),
    "airy": ("Airy anomaly", "mGal"),
    "pratt_eff": ("Effect of Pratt's compensation", "mGal"),
    "pratt": ("Pratt anomaly", "mGal"),
    "flex_eff": ("Effect of the flexed Moho", "mGal"),
    "flexure": ("Flexural anomaly", "mGal"),
    "moho_eff": ("Effect of the Moho raster", "mGal"),
    "moho_iso": ("Moho-raster anomaly", "mGal"),
    "ggm_g": ("The model's gravity", "mGal"),
    "ggm_dist": ("The model's disturbance", "mGal"),
    "ggm_anom": ("The model's free-air anomaly", "mGal"),
    "ggm_zeta": ("The model's height anomaly", "m"),
    "ggm_value": ("The value of a model of heights", "m"),
    "raster": ("The raster's value", "its own unit"),
    "diff": ("The raster less the other value", "its own unit"),
    "regional": ("Regional field", "mGal"),
    "residual": ("Residual field", "mGal"),
}

LABELS = {name: f"{meaning} ({unit})" for name, (meaning, unit) in FIELDS.items()}
