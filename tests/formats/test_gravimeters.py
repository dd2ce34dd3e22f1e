"""The parsers of meter files."""

import math
import random

import pytest

from gravity_plugin.core.errors import InputError
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.formats.gravimeters.dial_tables import read_dial_tables
from gravity_plugin.formats.gravimeters.files import read_dump, read_dumps
from gravity_plugin.formats.gravimeters.readings import Dump

from ..support.fieldwork import BOOK, CG5, CG5_POSITIONS, CG6, DIAL_TABLE, SAMPLES


def read(folder, data, name="dump.txt"):
    (folder / name).write_bytes(data)
    return read_dumps(str(folder / name), "", Monitor())[0]


def facts(dump):
    return repr([(each.station, each.clock, each.gravity, each.tide, each.tide_applied) for each in dump.readings])


@pytest.mark.parametrize("kind", SAMPLES)
def test_encodings_and_line_ends_do_not_matter(kind, tmp_path):
    text = SAMPLES[kind]
    for encoding in ("latin-1", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"):
        for end in ("\n", "\r\n", "\r", "\r\r\n"):
            assert facts(read(tmp_path, text.replace("\n", end).encode(encoding))) == facts(read_dump("", text))


FUZZED = SAMPLES | {
    "split book": "Survey\nsite_id;day;month;year;hour;minute;Reading 1;Reading 2;loop;active;lon;lat\n"
    + "A;26;5;2024;7;0;3010,1;3010,2;1;1;10,5;45,5\n" * 3,
    "dated book": "station,date,time,reading,inst_h (cm)\n"
    + "Old mill,26-May-24,7:40 PM,3010.1,21\nB,45438,0.75,3011.1,\n" * 2,
    "old cg5": "/ CG-5 SURVEY\n/ Date: 2024/ 2/10\n" + CG5[CG5.index("Line") :].replace("  2024/02/10", ""),
}


@pytest.mark.parametrize("kind", FUZZED)
def test_any_bytes_give_readings_or_a_clear_error(kind, tmp_path):
    chance, outcomes = random.Random(kind), set()
    pieces = [
        b"",
        b"\n",
        b"\0",
        b"\t",
        b",",
        b'"',
        b"#",
        b"/",
        b"-",
        b"****",
        b"9" * 400,
        b"1e999",
        b"\xff",
        b":",
        b"PK",
    ]
    for trial in range(200):
        data = bytearray(FUZZED[kind].encode() if trial % 20 else chance.randbytes(200))
        for _ in range(chance.randint(1, 6)):
            at = chance.randrange(len(data) + 1)
            data[at : at + chance.choice((0, 1, 1, 3, 40))] = chance.choice([*pieces, chance.randbytes(2)])
        try:
            readings = read(tmp_path, bytes(data)).readings
        except InputError as error:
            outcomes.add("'dump.txt'" in str(error) and "refused")
        else:
            outcomes.add(
                all(math.isfinite(each.clock) and not math.isinf(each.gravity) for each in readings) and "read"
            )
    assert outcomes == {"refused", "read"}


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_file_cut_anywhere_in_its_last_line_says_so(kind):
    text = SAMPLES[kind].rstrip()
    last = text.count("\n") + 1
    for end in range(text.rindex("\n") + 3, len(text)):
        try:
            message = " ".join(read_dump("cut", text[:end]).warnings)
        except InputError as error:
            message = str(error)
        assert f"Line {last} of 'cut'" in message
        assert "cut short" in message


def test_a_dump_with_only_its_header():
    with pytest.raises(InputError, match="without a reading"):
        read_dump("a", CG5[: CG5.index("Line")])


def test_notes_give_names_heights_and_pressures():
    readings = read_dump("", CG5_POSITIONS).readings
    assert [each.station for each in readings] == ["Mühle", "950", "Mühle"]
    assert [each.instrument_height for each in readings] == pytest.approx([0.44, math.nan, 0.46], nan_ok=True)
    assert [each.pressure for each in readings] == pytest.approx([880, math.nan, math.nan], nan_ok=True)


def test_the_meters_terrain_correction_is_taken_out():
    text = CG5.replace("Corr.:       NO", "Corr.:      YES").replace("0.0000  2024", "0.2500  2024")
    assert read_dump("", text).readings[0].gravity == pytest.approx(4199.9)


def test_a_cg6_without_header_or_after_a_spreadsheet():
    rows = "".join(line for line in CG6.splitlines(True) if not line.startswith("/"))
    for text in (rows, CG6.replace("\t01011", "\t1011").replace("\t", ","), CG6.replace("\t", ";").replace(".", ",")):
        assert facts(read_dump("", text)) == facts(read_dump("", CG6))


@pytest.mark.parametrize(
    "text",
    [
        "My survey\nReading;Station;Date;Time\n4000,100;100;10.02.2024;05:30\n;;;\n3990,200;101;10.02.2024;6:30\n",
        'name,time_utc,dial\n"100",2024-02-10T05:30:00Z,4000.1\n101,2024-02-10 06:30:00,3990.2\n',
        "100\t2024/02/10\t05:30\t4000.1\n101\t2024/02/10\t06:30\t3990.2\n",
    ],
)
def test_other_field_books(text):
    expected = read_dump("", BOOK)
    del expected.readings[2]
    assert facts(read_dump("", text)) == facts(expected)


@pytest.mark.parametrize(
    ("date", "cause"), [("02/10/2024", "ambiguous"), ("1402-11-21", "Gregorian"), ("2024-02-30", "does not exist")]
)
def test_doubtful_dates(date, cause):
    with pytest.raises(InputError, match=f"Line 2 .*{cause}"):
        read_dump("", BOOK.replace("2024-02-10", date))


def test_a_mistyped_dial_table():
    with pytest.raises(InputError, match=r"Line 5 .*does not follow"):
        read_dial_tables(Dump("", DIAL_TABLE.replace("4200.000", "4200.900")))
