import gzip
import io
import zipfile

import numpy as np
import pytest

from gravity_plugin.core import jit
from gravity_plugin.core.errors import InputError
from gravity_plugin.core.harmonics.models import Kind
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.formats import icgem
from gravity_plugin.formats.icgem import Request, read_model

from ..support.harmonics import gfc_text, kaula

ROWS = kaula(6)
TEXT = gfc_text(ROWS)
BODY = TEXT.split("====\n")[1]


@pytest.fixture
def read(tmp_path):
    def read(content, **request):
        path = tmp_path / "model"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        read.said = []
        return read_model(str(path), Request(**request), Monitor(warn=read.said.append, inform=read.said.append))

    return read


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("README.txt", "hello")
        archive.writestr("made.gfc", text)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("e-", "d-").replace("e+", "D+"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        ("é" + TEXT).replace("\n", "\r").encode("latin-1"),
        TEXT.encode("utf-8-sig"),
        TEXT.rstrip(),
        TEXT.replace("\ngfc     4", "\n\n# four\ngfc     4").upper(),
        "\n".join(line for line in TEXT.split("\n") if not line.startswith(("gfc     1", "gfc     0"))),
        gzip.compress(TEXT.encode()),
        zipped(TEXT),
        BODY.replace("gfc", ""),
        BODY.replace("gfc", "").replace(".", ","),
        "n,m,C,S\n" + "\n".join(",".join(line.split()[1:]) for line in BODY.split("\n")),
        "\n".join(";".join(line.split()[1:]).replace(".", ",") for line in BODY.split("\n")),
    ],
    ids=range(14),
)
def test_files_as_they_come(read, content):
    model = read(content)
    assert model.kind == Kind.GRAVITY
    assert model.series.coefficients[model.series.position(*ROWS[:, :2].T.astype(int))] == pytest.approx(
        ROWS[:, 2:], rel=1e-14, abs=0
    )


def test_batches_and_the_reader_without_numba(read, monkeypatch):
    expected = read(TEXT).series.coefficients
    monkeypatch.setattr(icgem, "BATCH_LETTERS", 70)
    assert (read(TEXT).series.coefficients == expected).all()
    with pytest.raises(InputError, match="Line 36"):
        read(TEXT + "gfc 3 x 0 0\n")
    monkeypatch.setattr(jit, "why_uncompiled", lambda: "absent")
    assert read(TEXT).series.coefficients == pytest.approx(expected, rel=1e-15, abs=0)


def test_what_is_assumed_is_said(read):
    assert read(BODY).radius == 6378136.3
    assert "states no radius" in read.said[1]
    assert read(BODY, gm=3.986e14, radius=6378136.46).radius == 6378136.46
    assert read.said == []
    assert read("0.3986004415E+15, 0.6378136460E+07, 0.0, 6\n" + BODY).radius == 6378136.46
    assert read(TEXT, highest=50).series.degree == 6
    assert "ends at degree 6" in read.said[0]


def test_the_kind_of_model(read):
    assert read(gfc_text(kaula(6, earth=False))).kind == Kind.PART
    assert read("0 0 -2382.7 0\n1 0 644 0\n1 1 603 401\n").kind == Kind.HEIGHTS


def test_unnormalized_coefficients(read):
    model = read(gfc_text(np.array([[0, 0, 1, 0], [2, 0, -1.08263e-3, 0], [2, 2, 1.5745e-6, 0]]), norm="unnormalized"))
    assert model.series.coefficients[model.series.position(2, np.array([0, 2])), 0] == pytest.approx(
        [-4.84167e-4, 2.4392e-6], rel=1e-4
    )


@pytest.mark.parametrize(
    "lines",
    [
        "gfct 2 0 -4.84e-4 0 0 0 20050101\ntrnd 2 0 1e-11 0 0 0\nacos 2 0 4e-11 0 0 0 1.0\nasin 2 0 7e-11 0 0 0 1.0\n",
        "gfct 2 0 -4.85e-4 0 0 0 19900101.0000 20050101.0000\ntrnd 2 0 5e-11 0 0 0 19900101.0000 20050101.0000\n"
        "gfct 2 0 -4.84e-4 0 0 0 20050101.0000 20200101.0000\ntrnd 2 0 1e-11 0 0 0 20050101.0000 20200101.0000\n"
        "asin 2 0 7e-11 0 0 0 20050101.0000 20200101.0000 1.0\n",
    ],
)
def test_terms_that_change_with_time(read, lines):
    text = "".join(line for line in TEXT.splitlines(True) if not line.startswith("gfc     2     0")) + lines
    assert read(text).series.zonal(2) == -4.84e-4
    assert "left out" in read.said[0]
    assert read(text, epoch=2015.25).series.zonal(2) + 4.84e-4 == pytest.approx(10.25e-11 + 7e-11, abs=1e-16)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT[:-30] + "\n", "Line 35"),
        (TEXT[:-8], "cut short in its last line"),
        (TEXT[: TEXT.index("gfc     5")], "ends at degree 4"),
        (gzip.compress(TEXT.encode())[:-40], "cut short or damaged"),
        (TEXT.replace("max_degree 6", "max_degree 1000000000"), "claims degree"),
        (TEXT + "gfc 1000000000 0 0 0\n", "Line 36"),
        (TEXT + "gfc 3 4 0 0\n", "Line 36"),
        (TEXT + "gfc 3 1 0 0\n", "more than once"),
        (TEXT.replace("6378136.3", "6378.1363"), "in SI units"),
        ("station,x,y\nA,10.5,3.2\n", "not a model"),
        ("", "not a model"),
    ],
    ids=range(11),
)
def test_bad_files(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_any_damage_gives_a_model_or_a_message(read):
    random, outcomes = np.random.default_rng(0), set()
    for _ in range(400):
        content = np.frombuffer(TEXT.encode(), np.uint8).copy()
        content[random.integers(0, len(content), 3)] = random.integers(0, 256, 3)
        try:
            outcomes.add(np.isfinite(read(content.tobytes()).series.coefficients).all())
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_free_text_before_the_header_is_ignored(read):
    text = "2009 11 01 to 2013 10 20\nnorm unnormalized, as the first version had\nradius of 1 km\nbegin_of_head\n"
    plain, found = read(TEXT), read(text + TEXT.replace("begin_of_head", ""))
    assert (repr(found), read.said) == (repr(plain), [])
