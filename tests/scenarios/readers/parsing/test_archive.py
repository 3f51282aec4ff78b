import gzip
import io
import struct
import tracemalloc
import zipfile

import openpyxl
import pytest

from mosaik_microgrid.scenarios.readers import files
from tables import quarters

TEXT = quarters("Start;kW", 2, 1, 4, 3).encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for line in TEXT.decode().splitlines():
        book.active.append(line.split(";"))
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "packed",
    [
        lambda: gzip.compress(TEXT),
        lambda: gzip.compress(TEXT[:30]) + gzip.compress(TEXT[30:]),
        lambda: zipped({"export": TEXT}),
        lambda: zipped(
            {"a/": "", "a/d.CSV": TEXT, "__MACOSX/a/._d.CSV": "x", "README.txt": "x", "a.pdf": "x"}
        ),
        lambda: zipped({"d.xlsx": workbook()}),
    ],
)
def test_a_packed_table(reader, packed):
    assert reader(packed()) == [2, 1, 4, 3]


def test_one_of_several_files_must_be_named(reader):
    packed = zipped({"2025/a.csv": TEXT, "2025/b.csv": TEXT.replace(b"kW", b"kWh")})
    with pytest.raises(ValueError, match=r"key member: one of '2025/a.csv', '2025/b.csv'"):
        reader(packed)
    assert reader(packed, member="b.csv") == [8, 4, 16, 12]
    with pytest.raises(ValueError, match=r"has no file '2025/c.csv'; did you mean"):
        reader(packed, member="2025/c.csv")


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (gzip.compress(TEXT)[:-12], {}, "cannot be unpacked"),
        (
            zipped({"d.csv": TEXT}, zipfile.ZIP_STORED).replace(b";4", b";5"),
            {},
            "cannot be unpacked: Bad CRC",
        ),
        (zipped({"d.csv": TEXT}, zipfile.ZIP_BZIP2), {}, "not packed by deflate"),
        (zipped({"readme.txt": TEXT}), {}, "holds no table"),
        (gzip.compress(gzip.compress(TEXT)), {}, "this is an archive; unpack it"),
        (TEXT, {"member": "d.csv"}, "remove the key member"),
    ],
    ids=range(6),
)
def test_refusals(reader, content, keys, message):
    with pytest.raises(ValueError, match=message):
        reader(content, **keys)


def understated(content):
    size = struct.pack("<I", 60 * 10**6)
    return content.replace(size, struct.pack("<I", 100))


@pytest.mark.parametrize(
    ("pack", "message"),
    [
        (gzip.compress, "at most 20 MB when unpacked"),
        (lambda data: zipped({"d.csv": data}), "at most 20 MB when unpacked"),
        (lambda data: understated(zipped({"d.csv": data})), "cannot be unpacked"),
    ],
)
def test_what_unpacks_past_the_limit_is_refused_and_never_held(reader, monkeypatch, pack, message):
    monkeypatch.setattr(files, "MAX_MB", 20)
    content = pack(bytes(60 * 10**6))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            reader(content)
        assert tracemalloc.get_traced_memory()[1] < 10 * 10**6
    finally:
        tracemalloc.stop()
