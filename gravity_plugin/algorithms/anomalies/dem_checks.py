"""Catching DEMs that do not hold heights, or that hold fill values among them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.constants import FOOT
from ...core.errors import InputError
from ...core.grids.dem import BLOCK, HALO, Dem
from ...core.grids.sampling import sample_bilinear
from ...core.mass.coverage.fills import Fill, WithoutFills
from ...core.mass.engine import Survey
from ...core.mass.tiers import Tier
from ...core.statistics import correlation
from ...core.terrain.whole_earth import share_of_earth
from ...layers.log import Log, counted, listed
from ..common.job import Job

HIGHEST_GROUND, DEEPEST_GROUND = 12_000.0, -12_000.0
COMPARED_BLOCKS = 12
#: By the ratio of a coarse DEM's heights to a fine one's.
MISMATCHES = {
    1 / FOOT: "the former is probably in feet, or the latter is in metres but declared in feet",
    FOOT: "the latter is probably in feet, or the former is in metres but declared in feet",
    -1.0: "one of them probably holds depths, positive downward",
}


def require_global_dem(job: Job, dems: Sequence[Dem]) -> None:
    """Stop a run over the whole Earth that has no DEM of it."""
    share = share_of_earth(dems)
    if share < 0.9:
        raise InputError(
            f"This takes the topography of the whole Earth, but the DEMs span only {share:.1%} of it. Add a global "
            f"DEM to {job.label('DEMS')}; cells of 5′ to 15′ are enough. 'Download DEMs' can fetch one, from "
            "ETOPO. The GEBCO grid, at gebco.net, is another."
        )


def check_dems(job: Job, survey: Survey) -> None:
    """Refuse rasters that cannot be heights in metres, and say what was done to the others."""
    for tier in (tier for tier in survey.nest.tiers if tier.blocks):
        name, (lowest, highest) = tier.dem.name, tier.height_range()
        if highest > HIGHEST_GROUND or lowest < DEEPEST_GROUND:
            raise InputError(
                f"The DEM '{name}' has heights from {lowest:.0f} to {highest:.0f} m, which is beyond the Earth's "
                f"range. If they are feet, set {job.label('DEM_UNIT')}. If one is a no-data code, set it under Layer "
                "Properties › Transparency."
            )
        filled = sum(block.filled for block in tier.blocks)
        if filled:
            job.log.note(
                f"{counted(filled, 'cell')} in small holes (voids) or seams of the DEM '{name}' got interpolated "
                "heights."
            )
        coarser = survey.nest.tiers[survey.nest.tiers.index(tier) + 1 :]
        _check_zeros(job, tier, coarser)
        if used := [other for other in coarser if other.blocks]:
            _check_overlap(job, tier, used)
    for tier in survey.nest.tiers:
        log_fills(tier.dem.name, tier.fills, job.log)
    finest = min((tier.cell_size for tier in survey.nest.tiers if tier.blocks), default=0)
    if survey.nest.radius < min(finest, 1000) or round(survey.nest.radius) in (166, 167):
        job.log.warn(f"The outer radius is only {survey.nest.radius:g} m. It is given in metres, not in km.")


def log_fills(name: str, fills: Sequence[Fill], log: Log) -> None:
    """Name the values that were taken as no-data, and those that are doubtful, in one warning."""
    removed, kept = (
        listed(
            [f"{_as_stored(fill.value)} in {counted(fill.cells, 'cell')}" for fill in fills if fill.removed == state]
        )
        for state in (True, False)
    )
    sentences = []
    if removed:
        sentences.append(
            f"The DEM '{name}' holds {removed}, cut off from the ground around by steps that terrain does not have. "
            "This is taken as an undeclared no-data value: small holes are interpolated, and larger ones are gaps."
        )
    if kept:
        sentences.append(
            f"The DEM '{name}' holds {kept}, with steps to the ground around that are higher than any cliff. These "
            "heights are used. If they stand for no data, set the layer's no-data value, under Layer Properties › "
            "Transparency."
        )
    if sentences:
        log.warn(" ".join(sentences))


def _as_stored(height: float) -> str:
    """Return a height in metres, or in feet if it is a whole number only in those."""
    feet = height / FOOT
    return f"{feet:.0f} ft" if abs(feet - round(feet)) < 0.03 < abs(height - round(height)) else f"{height:.7g} m"


def _check_overlap(job: Job, tier: Tier, coarser: Sequence[Tier]) -> None:
    """Warn where a coarser DEM shows the same relief in another unit, or with the other sign."""
    samples, (j, i) = [], np.indices((8, 8)).reshape(2, -1) * 32 + 16
    for block in tier.blocks[:: len(tier.blocks) // COMPARED_BLOCKS + 1]:
        heights, valid, *_ = tier.read(block.column, block.row)
        found = (block.column * BLOCK + i + 0.5, block.row * BLOCK + j + 0.5, heights[j + HALO, i + HALO])
        # Zeros may be a sea without bathymetry.
        samples.append(np.array(found)[:, valid[j, i] & (found[2] != 0)])
    u, v, own = np.hstack(samples)
    for other in coarser if len(own) else ():
        theirs = sample_bilinear(other.dem, *tier.dem.to_lonlat(u, v), job.monitor.part(0, 0))
        known = np.isfinite(theirs)
        if known.sum() < 10:
            continue
        # The mean of a coarse cell is that of its fine ones, so the sums agree where single values need not.
        ratio = float(np.sum(theirs[known] * np.sign(own[known])) / np.sum(abs(own[known])))
        for factor, cause in MISMATCHES.items():
            if abs(ratio / factor - 1) < 0.2 and np.sign(factor) * correlation(own, theirs) > 0.6:
                job.log.warn(
                    f"Where they overlap, the heights of the DEM '{other.dem.name}' are {ratio:.2f} times those of "
                    f"'{tier.dem.name}', so {cause}. The results are wrong until both are elevations in one unit: "
                    "correct it with the raster calculator."
                )


def _check_zeros(job: Job, tier: Tier, coarser: Sequence[Tier]) -> None:
    found = [(block, block.zeros) for block in tier.blocks if block.zeros]
    cure = "If 0 stands for no data, set it as the layer's no-data value, under Layer Properties › Transparency."
    cliffs = sum(zeros.cliffs for _, zeros in found)
    if cliffs > max(30, 0.7 * sum(zeros.edges for _, zeros in found)):
        job.log.warn(
            f"The DEM '{tier.dem.name}' has areas of exactly 0 m, surrounded by cliffs. They are taken as ground at "
            f"sea level. {cure}"
        )
    elif found:
        cells = np.array(
            [(block.column * BLOCK + zeros.column, block.row * BLOCK + zeros.row) for block, zeros in found]
        )
        place = tier.dem.to_lonlat(*(cells.T + 0.5))
        for other in coarser:
            heights = sample_bilinear(WithoutFills(other.dem), *place, job.monitor.part(0, 0))
            if (abs(heights) > 100).any():
                job.log.warn(
                    f"The DEM '{tier.dem.name}' has areas of exactly 0 m where '{other.dem.name}' has as much as "
                    f"{heights[np.nanargmax(abs(heights))]:.0f} m. The finer one is used, so the sea has no "
                    f"bathymetry there. {cure}"
                )
