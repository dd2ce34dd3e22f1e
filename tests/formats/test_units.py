"""Units and datums in the words that files and field names use."""

import pytest

from gravity_plugin.formats.units import LENGTH, MILLIGALS, Datum, datum_in_name, parse_unit, unit_in_name


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("Meters", 1),
        ("ft", 0.3048),
        ("US survey foot", 1200 / 3937),
        ("ftUS", 1200 / 3937),
        ("km", 1000),
        ("fathom", 1.8288),
    ],
)
def test_lengths(text, size):
    assert parse_unit(text)[1:] == (LENGTH, pytest.approx(size, rel=1e-9))


@pytest.mark.parametrize(
    ("text", "milligals"), [("mgal", 1), ("µm/s²", 0.1), ("um s-2", 0.1), ("m/s^2", 1e5), ("uGal", 1e-3), ("gu", 0.1)]
)
def test_accelerations(text, milligals):
    assert parse_unit(text).size / MILLIGALS.size == pytest.approx(milligals)


@pytest.mark.parametrize("name", ["ElevFt", "height (ft)", "ELEV_FEET", "z_ft"])
def test_names_that_hint_at_feet(name):
    assert unit_in_name(name, LENGTH).size == pytest.approx(0.3048, rel=1e-5)


@pytest.mark.parametrize("name", ["height", "left", "aircraft", "drift", "shaft_top", "cell", "well_height"])
def test_names_that_hint_at_nothing(name):
    assert (unit_in_name(name, LENGTH), datum_in_name(name, True)) == (None, None)


@pytest.mark.parametrize("name", ["h_ell", "EllipsoidalHeight", "zWGS84", "HAE"])
def test_names_that_hint_at_ellipsoidal_heights(name):
    assert datum_in_name(name, True) == Datum.ELLIPSOIDAL
