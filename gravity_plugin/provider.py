"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import __version__
from .algorithms import ALGORITHMS
from .icons import icon, icon_path
from .layers.compat import keep_threads_alive, let_threads_end
from .models import ready_models

PROVIDER_ID = "gravity"

# The registry does not keep the Python half of a provider alive.
_added: list[GravityProvider] = []


class GravityProvider(QgsProcessingProvider):
    """The "Gravity" branch of the toolbox."""

    def id(self) -> str:
        return PROVIDER_ID

    def name(self) -> str:
        return "Gravity"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return icon("gravity")

    def svgIconPath(self) -> str:
        return icon_path("gravity")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        # QGIS 4 asks this, and no longer the method above.
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(PROVIDER_ID):
            for model in ready_models():
                self.addAlgorithm(model)


def add_provider() -> QgsProcessingProvider:
    """Add the provider unless it is there, and return it."""
    registry = QgsApplication.processingRegistry()
    if registry.providerById(PROVIDER_ID) is None:
        keep_threads_alive()
        _added[:] = [GravityProvider()]
        registry.addProvider(_added[0])
        # Only now can the models find their algorithms.
        _added[0].refreshAlgorithms()
    return registry.providerById(PROVIDER_ID)


def remove_provider() -> None:
    """Remove the provider if it is there."""
    QgsApplication.processingRegistry().removeProvider(PROVIDER_ID)
    _added.clear()
    let_threads_end()
