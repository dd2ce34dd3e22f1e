"""The example's files, in the forms of real ones."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta

from ..core.constants import EPOCH, MGAL
from ..core.harmonics.models import Model
from ..core.synthetic.fieldwork import MadeUpReadings
from ..core.synthetic.survey import MadeUpSurvey


def gfc_text(model: Model) -> str:
    """Return a model as an ICGEM file."""
    series = model.series
    lines = [
        "product_type gravity_field",
        f"modelname {model.name}",
        f"earth_gravity_constant {model.gm:.10e}",
        f"radius {model.radius:.3f}",
        f"max_degree {series.degree}",
        "norm fully_normalized",
        f"tide_system {model.tide_system}",
        "errors no",
        "end_of_head",
    ]
    for n in range(series.degree + 1):
        for m in range(n + 1):
            lines.append("gfc {:3} {:3} {: .12e} {: .12e}".format(n, m, *series.coefficients[series.position(n, m)]))
    return "\n".join(lines) + "\n"


def cg6_text(survey: MadeUpSurvey, names: Sequence[str], readings: MadeUpReadings, remark: str) -> str:
    """Return readings as a Scintrex CG-6 file, with the tide applied."""
    columns = "Station Date Time CorrGrav StdDev TideCorr InstrHeight LatUser LonUser ElevUser Corrections"
    lines = [
        "/\t\tCG-6 Survey",
        "/\t\tInstrument Serial Number:\t0001",
        f"/\t\t{remark}",
        "/" + columns.replace(" ", "\t"),
    ]
    for station, time, gravity, tide, height in zip(*readings):
        place = f"{survey.latitude[station]:.6f} {survey.longitude[station]:.6f} {survey.height[station]:.2f}"
        moment = EPOCH + timedelta(seconds=float(time))
        row = f"{names[station]} {moment} {gravity / MGAL:.4f} 0.015 {tide / MGAL:.4f} {height:.3f} {place} 11011"
        lines.append(row.replace(" ", "\t"))
    return "\n".join(lines) + "\n"
