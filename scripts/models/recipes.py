"""The ready-made models. A function's name is the model's id."""

from __future__ import annotations

from typing import Any

from .builder import Ask, Builder

DATUM = {"HEIGHT_KIND": Ask(required=False), "GEOID": Ask()}
HEIGHTS = {"HEIGHT_FIELD": Ask(), "HEIGHT_UNIT": Ask(required=False), **DATUM}
STATIONS = {
    "INPUT": Ask(),
    **HEIGHTS,
    "GRAVITY_FIELD": Ask(label="Field with gravity values (mGal)"),
    "GRAVITY_KIND": Ask(),
}
GROUND = {"DEMS": Ask(required=True), "DENSITY": Ask(), "DEM_HEIGHT_KIND": Ask()}
DATA_HEIGHT = 10_000


def table_to_map() -> Builder:
    """From a spreadsheet to two maps."""
    model = Builder(
        "Table of stations to Bouguer and isostatic maps",
        """Imports a table of stations, computes their complete Bouguer and Airy isostatic anomalies, and maps both.

        The table needs coordinates, heights, and observed gravity in mGal. Its columns are found by their names, or
        else by their values, and the log says which were taken. A negative height is taken as the water depth under a
        ship, unless you change the station type.

        Give DEMs with bathymetry that reach 167 km beyond the stations. If you give none, Copernicus and ETOPO are
        downloaded from the internet, which takes from 100 MB for a local survey to 1 GB for a country.

        The stations load switched off, so that they do not hide the maps. Read the warnings in the reports.""",
    )
    rare, usual = Ask(advanced=True), Ask(advanced=False)
    columns = {"HEIGHT_COLUMN": usual, "GRAVITY_COLUMN": usual} | dict.fromkeys(
        ("X_COLUMN", "Y_COLUMN", "COLUMN_NAMES", "DECIMAL_MARK", "ENCODING", "SHEET"), rare
    )
    model.step("table", "importtable", INPUT=Ask(label="Table of stations"), CRS=Ask(), **columns, FOR_REDUCTION=True)
    model.step(
        "dems",
        "getdem",
        title="Take or download the DEMs",
        INPUT=("table", "OUTPUT"),
        OWN_DEMS=Ask("DEMS", "DEMs (elevation and bathymetry)", advanced=False),
        DOWNLOAD=Ask(label="If no DEMs are given, download them", advanced=False),
        **dict.fromkeys(("RADIUS", "FINE_DEM", "FOLDER", "MIRROR", "LIMIT_GB"), rare),
    )
    common = {
        "HEIGHT_FIELD": ("table", "HEIGHT_FIELD"),
        "DEMS": ("dems", "DEMS"),
        "STATION_TYPE": Ask(default=2),
        "DENSITY": Ask(),
        "HEIGHT_KIND": Ask(required=False, advanced=True),
        **dict.fromkeys(("GEOID", "HEIGHT_UNIT", "RADIUS", "BELOW_SEA", "DEM_UNIT", "DEM_HEIGHT_KIND"), rare),
    }
    model.step(
        "bouguer",
        "bouguer",
        {"OUTPUT": "Bouguer stations", "REPORT": "Bouguer report"},
        INPUT=("table", "OUTPUT"),
        GRAVITY_FIELD=("table", "GRAVITY_FIELD"),
        **common,
        **dict.fromkeys(("GRAVITY_KIND", "GRAVITY_UNIT", "ELLIPSOID"), rare),
    )
    outputs = {"OUTPUT": "Isostatic stations", "REPORT": "Isostatic report"}
    model.step("isostatic", "isostatic", outputs, INPUT=("bouguer", "OUTPUT"), **common, CRUST_KM=rare, CONTRAST=rare)
    for step, title, field in (("bouguer", "Bouguer", "bouguer"), ("isostatic", "Isostatic", "airy")):
        model.step(
            f"{step}_map",
            "grid",
            {"OUTPUT": f"{title} map"},
            f"Grid the {title.replace('Iso', 'iso')} anomaly",
            INPUT=(step, "OUTPUT"),
            VALUE_FIELD=field,
            SHADING=Ask(label="Add relief shading to the maps"),
            CELL_SIZE=rare,
            BLANK_KM=rare,
        )
    return model


def meter_to_bouguer() -> Builder:
    """The one-step terrain correction, from the field."""
    model = Builder(
        "Gravimeter file to Bouguer map",
        """Imports a gravimeter file, corrects for tide and drift, and grids the complete Bouguer anomaly.

        A base gravity of 0 gives a map of relative anomalies. Read the warnings in both reports. To try it, run
        "Example survey" with its gravimeter file, and give the example stations as the positions. The base station is
        S113, and the example's log has its gravity.""",
    )
    positions = {name: Ask() for name in ("POSITIONS", "NAME_FIELD")} | HEIGHTS
    model.step("readings", "importgravimeter", INPUT=Ask(), WHOLE_FOLDER=Ask(), UTC_OFFSET=Ask(), **positions)
    base = {"BASE_STATION": Ask(required=True), "BASE_GRAVITY": Ask(required=True)}
    model.step("survey", "adjustsurvey", {"REPORT": "Survey report"}, INPUT=("readings", "OUTPUT"), **base, **DATUM)
    outputs = {"OUTPUT": "Bouguer stations", "REPORT": "Bouguer report"}
    model.step("bouguer", "bouguer", outputs, INPUT=("survey", "OUTPUT"), HEIGHT_FIELD="height", **DATUM, **GROUND)
    model.step(
        "map",
        "grid",
        {"OUTPUT": "Bouguer map"},
        INPUT=("bouguer", "OUTPUT"),
        VALUE_FIELD="bouguer",
        CELL_SIZE=Ask(label="Cell size (degrees)"),
    )
    return model


def classic_and_spherical() -> Builder:
    """The two Bouguer anomalies."""
    model = Builder(
        "Classic against spherical Bouguer anomaly",
        """Computes the classic and the spherical Bouguer anomaly, grids both, and maps their difference.

        Besides the survey's DEMs, give a global one. To try it, run "Example survey" with its DEM of the world.""",
    )
    model.step(
        "both",
        "sphericalbouguer",
        {"OUTPUT": "Bouguer stations", "REPORT": "Bouguer report"},
        **STATIONS,
        **GROUND,
        OCEANS=Ask(),
    )
    for name, field in (("classic", "bouguer_cl"), ("spherical", "bouguer_sp")):
        outputs = {"OUTPUT": f"{name.title()} anomaly"}
        model.step(
            name,
            "grid",
            outputs,
            f"Grid the {name} anomaly",
            INPUT=("both", "OUTPUT"),
            VALUE_FIELD=field,
            CELL_SIZE=Ask(),
        )
    outputs = {"OUTPUT_GRID": "Spherical less classic", "REPORT": "Comparison report"}
    model.step("difference", "compare", outputs, INPUT=("spherical", "OUTPUT"), OTHER=("classic", "OUTPUT"))
    return model


def _model_bouguer(model: Builder, outputs: dict[str, str], **values: Any) -> None:
    region = {"MODEL": Ask(), "MAX_DEGREE": Ask(), "EXTENT": Ask(label="Region of the Moho"), "CELL_SIZE": Ask()}
    model.step(
        "field",
        "modelgrid",
        outputs,
        "Bouguer anomaly of the model",
        **region,
        GEOID=Ask(),
        QUANTITY=4,
        HEIGHT=DATA_HEIGHT,
        **values,
    )


def isostatic_spectra() -> Builder:
    """Which compensation leaves the smoothest field."""
    model = Builder(
        "Isostatic anomalies and their spectra",
        """Computes the Airy, Pratt and Vening Meinesz–Moritz (VMM) anomalies, and compares their spectra.

        The VMM Moho comes from a global model, so that it is independent of the stations. Its region should reach
        several degrees beyond them, and the DEMs 167 km beyond that. The VMM anomaly is the field moho_iso.

        To try it, run "Example survey" with its DEM of the world and its global model, and take the region 46, 58, 28,
        38 in degrees.""",
    )
    model.step("bouguer", "bouguer", **STATIONS, **GROUND)
    _model_bouguer(model, {}, **GROUND)
    crust = {"CONTRAST": Ask(), "DEPTH_KM": Ask(label="Reference Moho depth (km)")}
    model.step("moho", "mohovmm", {"OUTPUT": "VMM Moho"}, INPUT=("field", "OUTPUT"), HEIGHT=DATA_HEIGHT, **crust)
    model.step(
        "isostatic",
        "isostatic",
        {"OUTPUT": "Isostatic stations", "REPORT": "Isostatic report"},
        INPUT=("bouguer", "OUTPUT"),
        **HEIGHTS,
        **GROUND,
        MODELS=[0, 1, 3],
        CRUST_KM=Ask("DEPTH_KM"),
        CONTRAST=Ask(),
        PRATT_KM=Ask(),
        MOHO=("moho", "OUTPUT"),
    )
    outputs, fields = (
        {"OUTPUT": "Spectra", "REPORT": "Spectra report"},
        ["free_air", "bouguer", "airy", "pratt", "moho_iso"],
    )
    model.step("spectra", "spectrum", outputs, INPUT=("isostatic", "OUTPUT"), VALUE_FIELDS=fields, HIGH_PASS_KM=Ask())
    return model


def model_to_moho() -> Builder:
    """The Moho from satellite gravity."""
    model = Builder(
        "Gravity model to Moho",
        """Computes the Bouguer anomaly of a global model at 10 km, and inverts it by the Parker–Oldenburg method.

        This is the recipe of the Khorasan paper, in which you set the mean depth. "Region to Moho" finds it itself. The
        DEMs must reach 167 km beyond the region. Seismic depths, if there are any, check or calibrate the result.

        To try it, run "Example survey" with its DEM of the world and its global model, and take the region 40, 64, 23,
        43 in degrees.""",
    )
    _model_bouguer(model, {"OUTPUT": "Bouguer anomaly"}, **GROUND)
    asked = {
        name: Ask()
        for name in ("DEPTH_KM", "CONTRAST", "PASS_KM", "STOP_KM", "SEISMIC", "SEISMIC_FIELD", "SEISMIC_USE")
    } | {"REMOVE_MEAN": Ask(required=False), "DEMS": Ask(), "DEM_HEIGHT_KIND": Ask(), "GEOID": Ask()}
    model.step(
        "moho",
        "mohoparker",
        {"OUTPUT": "Moho depth", "REPORT": "Moho report"},
        INPUT=("field", "OUTPUT"),
        HEIGHT=DATA_HEIGHT,
        **asked,
    )
    return model


def region_to_moho() -> Builder:
    """The Moho of any region, from nothing but its extent."""
    model = Builder(
        "Region to Moho",
        """Computes the absolute depth of the Moho in a region, and its error, from a global gravity model and a DEM.

        Only the region is needed, and one less than 800 km across is widened. If you give no model or DEMs, EGM2008
        (252 MB) and ETOPO 2022 (466 MB) are downloaded from the internet, once for all regions. DEMs of your own need
        bathymetry, and should reach 1,600 km beyond the region.

        Expect errors of 6 to 8 km on continents, and about 12 in rifted uplands and some shields. Seismic depths and a
        prior, such as CRUST1.0, lower them. The report then compares the result with methods that use no gravity.

        To try it, run "Example survey" with its DEM of the world and its global model, and take the region 40, 64, 23,
        43 in degrees.""",
    )
    rare, usual = Ask(advanced=True), Ask(advanced=False)
    downloads = {
        "DOWNLOAD": Ask(label="Download what is not given", advanced=False),
        **dict.fromkeys(("FOLDER", "MIRROR", "LIMIT_GB"), rare),
    }
    model.step(
        "dems",
        "getdem",
        title="Take or download the DEMs",
        EXTENT=Ask(label="Region of the Moho", required=True),
        OWN_DEMS=Ask("DEMS", "DEMs (elevation and bathymetry)", advanced=False),
        FINE_DEM=4,
        RADIUS=2_800_000,
        **downloads,
    )
    own = Ask("MODEL", "Global gravity model", advanced=False)
    model.step("model", "getmodel", title="Take or download the model", OWN_MODEL=own, **downloads)
    ground = {"DEMS": ("dems", "DEMS"), **dict.fromkeys(("DEM_UNIT", "DEM_HEIGHT_KIND", "GEOID"), rare)}
    model.step(
        "field",
        "modelgrid",
        {"OUTPUT": "Bouguer anomaly"},
        "Bouguer anomaly of the model",
        MODEL=("model", "OUTPUT"),
        MAX_DEGREE=Ask(label="Maximum degree (360 if empty)", advanced=True),
        DEGREE_LIMIT=360,
        EXTENT=Ask(),
        CELL_SIZE=rare,
        LEAST_KM=800,
        QUANTITY=4,
        HEIGHT=DATA_HEIGHT,
        ACCURACY=100,
        **ground,
    )
    model.step(
        "moho",
        "mohoregion",
        {"OUTPUT": "Moho depth", "OUTPUT_SD": "Moho error", "REPORT": "Moho report"},
        INPUT=("field", "OUTPUT"),
        HEIGHT=DATA_HEIGHT,
        **ground,
        **dict.fromkeys(("SEISMIC", "SEISMIC_FIELD", "SEISMIC_USE", "PRIOR"), usual),
        **dict.fromkeys(("DEPTH_KM", "CONTRAST", "PASS_KM", "STOP_KM"), rare),
    )
    return model


def airborne_to_ground() -> Builder:
    """Downward continuation, twice."""
    model = Builder(
        "Downward continuation of an airborne survey",
        """Levels flight lines by their crossovers, continues them down to the ground by collocation and by Poisson's
        integral, and compares the two. Lines without crossovers are continued as they are.

        Ground stations, if there are any, get the continued values too. With their own values, each report gives the
        misfit.

        To try it, run "Example survey" with its flight lines. Take the example DEM as the ground, and the example
        stations as the targets, with true_anom as their measured values.""",
    )
    lines = {"INPUT": Ask(), "VALUE_FIELD": Ask(default="anomaly"), **HEIGHTS, "LINE_FIELD": Ask()}
    model.step("levelling", "levellines", {"REPORT": "Levelling report"}, **lines)
    asked = {
        **lines,
        "INPUT": ("levelling", "OUTPUT"),
        "VALUE_FIELD": "levelled",
        "NOISE": Ask(),
        "GRID_DEM": Ask(label="DEM of the ground", required=True),
        **{name: Ask() for name in ("CELL_SIZE", "TARGETS", "TARGET_HEIGHT_FIELD")},
        "TARGET_HEIGHT_KIND": Ask(required=False),
        **{name: Ask() for name in ("CHECK_FIELD", "MODEL")},
        "DEMS": Ask(label="DEMs, to remove and restore the terrain"),
        "DEM_HEIGHT_KIND": Ask(),
    }
    for name, own in (
        ("collocation", {}),
        ("poisson", {"LEVEL": Ask(label="Height of the Poisson inversion surface, below all terrain (m)")}),
    ):
        title = name.title()
        outputs = {"OUTPUT_GRID": f"{title} grid", "OUTPUT": f"{title} at targets", "REPORT": f"{title} report"}
        model.step(name, name, outputs, **asked, **own)
    outputs = {"OUTPUT_GRID": "Collocation less Poisson", "REPORT": "Comparison report"}
    model.step("difference", "compare", outputs, INPUT=("collocation", "OUTPUT_GRID"), OTHER=("poisson", "OUTPUT_GRID"))
    return model


RECIPES = (
    table_to_map,
    meter_to_bouguer,
    classic_and_spherical,
    isostatic_spectra,
    region_to_moho,
    model_to_moho,
    airborne_to_ground,
)
