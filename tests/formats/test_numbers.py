import numpy as np
import pytest

from gravity_plugin.formats.numbers import AmbiguousNumber, parse_column


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["979512,31", " 979 512.31\t", "979\u202f512,31", "979,512.31", "979.512,31", "979'512.31"], [979512.31] * 6),
        (["۹۷۹۵۱۲٫۳۱", "٩٧٩٬٥١٢٫٣١", "\u200f979512.31", "９７９５１２．３１", "9.7951231d5"], [979512.31] * 5),
        (["\u221212,5", "\u201312.5", "- 12.5", "-1.25E+1"], [-12.5] * 4),
        (["1,234", "17,5"], [1.234, 17.5]),
        (["1,234", "17.5"], [1234, 17.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.017,5"], [1234, 1017.5]),
        (["1.234", "0,123x", "15"], [1.234, np.nan, 15]),
        (["0,123", ".5", "5.", "+7"], [0.123, 0.5, 5, 7]),
        (["", "NULL", "12 m", "1 2", "1,2,3", "1.2.3", "10²", "1_000", "inf", "--", "12,34.5"], [np.nan] * 11),
    ],
)
def test_spellings(texts, expected):
    assert parse_column(texts) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "texts", [["1,234"], ["1,234", "950"], ["1,234", "1500.0"], ["1.234", "17,5"], ["1,234", "1,5", "2.5"]]
)
def test_a_doubtful_mark_is_not_guessed(texts):
    with pytest.raises(AmbiguousNumber) as caught:
        parse_column(texts)
    assert (caught.value.index, caught.value.text) == (0, texts[0])


@pytest.mark.parametrize(("group", "mark"), [("", "."), ("", ","), (" ", ","), (",", "."), (".", ","), ("'", ".")])
def test_any_number_survives_any_habit(group, mark):
    random = np.random.default_rng(0)
    values = np.round(random.normal(size=300) * 10.0 ** random.integers(0, 8, 300), 2)
    texts = [f"{value:,.2f}".translate({ord(","): group, ord("."): mark}) for value in values]
    assert parse_column(texts) == pytest.approx(values, rel=1e-15)


def test_no_text_crashes():
    random, signs = np.random.default_rng(1), list("0123456789.,,  '-+eE۵٫²\u2212x")
    for _ in range(5000):
        text = "".join(random.choice(signs, random.integers(0, 9)))
        try:
            assert parse_column([text]).shape == (1,)
        except AmbiguousNumber as doubt:
            assert doubt.text == text
