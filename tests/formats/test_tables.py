"""The table readers on damaged text."""

import random

import pytest

from gravity_plugin.core.errors import InputError
from gravity_plugin.formats.tables.aseg import read_definition, read_records
from gravity_plugin.formats.tables.table import layout_of_text
from gravity_plugin.formats.tables.values import Column

DFN = "DEFN 1 ST=RECD,RT=;SITE:A8;LAT:F9.5;TC:2F5.1:NULL=-99.9,UNIT=m\nDEFN 2 ST=RECD,RT=;END DEFN\n"
SAMPLES = {
    "aligned": " Name        Lon    Lat  H (m)\n Old mill  10.10  45.20    210\n BM 12     10.12  45.21\n",
    "xyz": "/ Longitude Latitude Gravity\nLine 10\n10.1 45.2 5.5\n10.2 45.2 *\nTie 90\n10.1 45.3 6.5\n",
    "aseg": f"{DFN}@COMM a remark\nOld mill-32.20000  1.5-99.9\nB       -32.30000  2.5  3.0\n",
}


def layout_of(kind, text):
    definition, _, data = text.partition("@")
    return read_records("t", data, read_definition("t", definition)) if kind == "aseg" else layout_of_text("t", text)[0]


@pytest.mark.parametrize("kind", SAMPLES)
def test_any_text_gives_columns_of_one_length_or_a_clear_error(kind):
    chance, outcomes = random.Random(kind), set()
    for _ in range(400):
        text = list(SAMPLES[kind])
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(text) + 1)
            text[at : at + chance.choice((0, 1, 1, 3, 30))] = chance.choice(["", "9" * 300, *'\n\t ,;:"#/*(é0'])
        try:
            layout = layout_of(kind, "".join(text))
            lengths = {len(Column(each, "", "'t'", layout.lines, False).numbers) for each in layout.columns}
            outcomes.add(lengths == {len(layout.lines)} and "read")
        except InputError as error:
            outcomes.add("'t'" in str(error) and "refused")
    assert outcomes == {"read", "refused"}
