import shutil
import subprocess

import numpy as np
import pytest

from gravity_plugin.core.tracks.crossovers import find_crossovers
from gravity_plugin.core.tracks.levelling import level_lines
from gravity_plugin.core.tracks.lines import named_lines

R = 6_371_000.0


def network(lines=20, ties=8, wiggle=300.0):
    """Return points, with x and y first, their lines, and the crossovers."""
    along, random = np.arange(0, 20_001, 250.0), np.random.default_rng(0)
    offsets = [*np.linspace(1000, 19_000, lines), *np.linspace(1000, 19_000, ties)]
    tracks = [(along, offset + wiggle * np.sin(along / 2000 + random.uniform(0, 6))) for offset in offsets]
    points = np.vstack(
        [np.column_stack([*track[:: 1 if n < lines else -1], 0 * along + R]) for n, track in enumerate(tracks)]
    )
    found = named_lines(points, np.split(np.arange(len(points)), len(offsets)))[0]
    return points, found, find_crossovers(points, found)


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")
def test_crossovers_are_those_of_x2sys(tmp_path, monkeypatch):
    points, lines, found = network(9, 3, 1500)
    values = np.random.default_rng(1).normal(size=len(points))
    for number, rows in enumerate(lines.members):
        np.savetxt(tmp_path / f"{number:02}.xyz", np.column_stack([points[rows, :2], values[rows]]))
    monkeypatch.setenv("X2SYS_HOME", str(tmp_path))
    subprocess.run(
        ["gmt", "x2sys_init", "T", "-Dxyz", "-Exyz", "-F", "-R-9e3/3e4/-9e3/3e4", "-I1000"], cwd=tmp_path, check=True
    )
    command = ["gmt", "x2sys_cross", *sorted(each.name for each in tmp_path.glob("*.xyz")), "-TT", "-Qe", "-Il"]
    text = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    theirs = np.loadtxt(text.splitlines(), comments=("#", ">"))[:, [0, 1, -2]]
    ours = np.column_stack([found.at(points)[:, 0, :2], found.difference(values)])
    # x2sys misses the one where two lines cross in their first segments.
    ours = ours[found.before.max(axis=1) != lines.members[9][0]]
    assert len(ours) > 27
    assert ours[ours[:, 0].argsort()] == pytest.approx(theirs[theirs[:, 0].argsort()], abs=1e-5)


def test_a_crossover_at_a_point_counts_once_and_none_lies_in_a_gap():
    points, lines, found = network(10, 10, 0)
    assert len(found.share) == 100
    kept = (lines.line > 0) | (abs(points[:, 0] - 9000) > 1000)
    assert len(find_crossovers(points[kept], lines.only(kept)).share) == 99


def test_biases_are_found_as_well_as_least_squares_can_despite_blunders():
    _, lines, found = network()
    one, other = lines.line[found.before].T
    design, ratios = np.eye(28)[one] - np.eye(28)[other], []
    for random in map(np.random.default_rng, range(8)):
        bias = random.normal(0, 2, 28)
        clean = design @ bias + random.normal(size=len(one))
        spoilt = clean + 30 * np.isin(np.arange(len(one)), (5, 60, 61))
        result, best = (
            level_lines(lines, found, spoilt, 0 * clean, False),
            np.linalg.lstsq(design, clean, rcond=None)[0],
        )
        assert np.flatnonzero(result.is_outlier).tolist() == [5, 60, 61]
        ratios.append(np.std(result.bias - bias) / np.std(best - bias))
    assert np.mean(ratios) < 1.08


def test_drifts_are_fitted_without_tilting_the_survey():
    _, lines, found = network()
    random = np.random.default_rng(2)
    error = random.normal(0, 2, 28)[lines.line] + random.normal(0, 2, 28)[lines.line] * (lines.along / 20e3 - 0.5)
    noise = random.normal(0, 0.05, len(found.share))
    result = level_lines(lines, found, found.difference(error) + noise, 0 * noise, True)
    assert result.residual.std() < 0.05
    assert np.std(result.correction + error) < 0.25 * error.std()
