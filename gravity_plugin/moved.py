"""Modules that have moved since a release still import under their released paths."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

#: The old package, the new one, and the modules, each as "name" or as "old:new".
MOVES = """
algorithms         algorithms.airborne       collocation covariance eotvos poisson thinlines
algorithms         algorithms.anomalies      bouguer freeair terrain terraingrid sphericalbouguer isostatic rtm
algorithms         algorithms.anomalies      density
algorithms         algorithms.fieldwork      adjustsurvey importgravimeter
algorithms         algorithms.global_models  modelgrid modelpoints
algorithms         algorithms.grids          grid compare continuegrid gridfilter gaussian spectrum
algorithms         algorithms.importing      example importgrid importtable
algorithms         algorithms.moho           interface mohoparker mohovmm
algorithms.common  algorithms.airborne       continuing:continuation flights remove_restore targets
algorithms.common  algorithms.anomalies      gravity gravity_checks heights terrain:topography terrain_checks
algorithms.common  algorithms.anomalies      isostasy
algorithms.common  algorithms.global_models  models model_bouguer
algorithms.common  algorithms.grids          lattices
algorithms.common  algorithms.moho           moho:inversion moho_inputs:inputs
core.mass          core.grids                dem
core.mass          core.mass.coverage        blocks voids zeros reach clipping visibility frames surface
core.mass          core.mass.quadtree        packets twigs:moments growth:building pieces tree shelves:block_cache
core.mass          core.mass.summation       walk:traversal lanes:opening weighing:expansion waves:batches
core.mass          core.mass.summation       batches:dispatch sharing:far_field carpets:lists
core.mass          core.mass.summation       underfoot:quadrature
layers             layers.reading            bands block_cache dems grids identity mosaic package_reading:geopackage
layers             layers.reading            rasters records rows sources spreadsheets stations workers
layers             layers.writing            csv_files destinations finishing outputs package_writing:geopackage
layers             layers.writing            styles tables
"""
NEW_PATHS = {
    f"{__package__}.{old}.{name.split(':')[0]}": f"{__package__}.{new}.{name.split(':')[-1]}"
    for old, new, *names in map(str.split, MOVES.strip().splitlines())
    for name in names
}


class _Redirection:
    """Python's finder and loader for the old paths. Both paths give the very same module."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in NEW_PATHS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(NEW_PATHS[module.__name__])


def redirect_old_paths() -> None:
    """Put the finder first, since an upgrade in place may leave old files. It replaces that of an earlier load."""
    sys.meta_path[:] = [_Redirection(), *(each for each in sys.meta_path if type(each).__module__ != __name__)]
