"""How a map looks, what it is called, and which field is offered for it."""

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsProject, QgsRasterLayer

from gravity_plugin.core.statistics import equal_area_edges
from gravity_plugin.layers.history import newest_result, steps_in
from gravity_plugin.reports.fields import MAPPED

from ...support.running import run
from ...support.trials import trials


@pytest.mark.parametrize("seed", range(trials(20)))
def test_classes_hold_equal_shares_of_any_skewed_values(seed):
    random = np.random.default_rng(seed)
    values = random.choice([0, 979_000]) + 10 ** random.uniform(-1, 2) * random.lognormal(
        0, random.uniform(0.1, 2), 5000
    )
    shares = np.histogram(values, equal_area_edges(values, 14))[0] / len(values)
    assert shares == pytest.approx(1 / 14, rel=0.45)
    assert equal_area_edges(np.append(np.full(9, values[0]), np.nan), 14) == ()


def test_a_grid_is_named_and_its_legend_is_true(site):
    stations = site.run("isostatic", points=site.run("bouguer").table(), MODELS=[0], BOUGUER_FIELD="bouguer").table()
    assert newest_result(steps_in(stations.metadata().abstract()), MAPPED) == "airy"
    context, output = (
        QgsProcessingContext(),
        QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance()),
    )
    result = run("grid", context=context, INPUT=stations, VALUE_FIELD="airy", OUTPUT=output, REPORT="TEMPORARY_OUTPUT")
    assert [each.name for each in context.layersToLoadOnCompletion().values()] == ["Isostatic anomaly (Airy), grid"]
    assert "<h1>Isostatic anomaly (Airy), grid</h1>" in result.report
    layer = QgsRasterLayer(result.outputs["OUTPUT"])
    ramp = layer.renderer().shader().rasterShaderFunction()
    items = layer.renderer().legendSymbologyItems()
    assert len(items) == 15
    for label, colour in items:
        assert ramp.shade(float(label.removesuffix(" mGal")))[1:] == colour.getRgb()
    assert layer.resampleFilter().zoomedInResampler().type() == "bilinear"
