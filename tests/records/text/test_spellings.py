"""One record, saved in the ways that people save it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pytest

from pipeline.errors import FatigueError
from pipeline.records.faults import UnreadableFile
from tests.records.helpers import STEP, Read, csv_text, iso, record, write

TIME, VALUES = record()
CLEAN = csv_text(TIME, VALUES, header="time,SG1 [µm/m]")
HEADER, BODY = CLEAN.split("\n", 1)
ROWS = BODY.splitlines()


def table(cell="{!r}".format, row="{},{}", header=HEADER):
    cells = zip(iso(TIME), VALUES.tolist(), strict=True)
    return "\n".join([header, *(row.format(stamp, cell(value)) for stamp, value in cells)]) + "\n"


def with_line(line, at=10):
    return "\n".join([HEADER, *ROWS[:at], line, *ROWS[at:]]) + "\n"


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def grouped(value, marks):
    return f"{value:,.2f}".translate(str.maketrans(",.", marks))


SEMICOLONS = {"row": "{};{}", "header": "time;SG1 [µm/m]"}
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 9).replace("7\n", "7\r"),
    "no final line end": CLEAN.rstrip(),
    "blank lines and padding at the end": CLEAN + "\n,\n  \n\x1a" + "\0" * 5000,
    "blank row": with_line(""),
    "row of separators": with_line(","),
    "comment": with_line("# sensor cleaned, 12.5 V"),
    "header again": with_line(HEADER),
    "logger's remark": with_line("Logger restarted"),
    "total": CLEAN + "Total,12345.6\n",
    "title": "Shaft north, March\n\n" + CLEAN,
    "metadata": "Station,7\nRate,20\nExported,2026-03-15 10:00\n" + CLEAN,
    "a table of events above": "Event,Time\n1,started\n2,paused\n3,stopped\n\nData\n" + CLEAN,
    "zeros from a power cut": CLEAN.replace(ROWS[9], ROWS[9][:-3] + "\0" * 300 + ROWS[9]),
    "comments above": "# Source: logger\n# Site: north\n" + CLEAN,
    "header as a comment": "# " + CLEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "sep line": "sep=;\n" + table(**SEMICOLONS),
    "group names": "When,Gauges\n" + CLEAN,
    "unit row": table(header="time,SG1\nUTC,µm/m"),
    "unit row in brackets": table(header="time,SG1\n,(µm/m)"),
    "unit after a slash": table(header="time,SG1 / µm/m"),
    "unit on a second line of its cell": table(header='time,"SG1\n[µm/m]"'),
    "unit in every cell": table("{} µm/m".format, header="time,SG1"),
    "capitals and spaces": table(header=" TIME , sg1 (µm/m) ", row="{}, {} "),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "blanks": table(row="  {}   {}", header="time  SG1 [µm/m]"),
    "blanks, also in the stamp": table(row="{} {}", header="time SG1 [µm/m]").replace("T0", " 0"),
    "quoted": table(row='"{}","{}"', header='"time","SG1 [µm/m]"'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows only": table(row="{},{},"),
    "columns reversed": table(row="{1},{0}", header="SG1 [µm/m],time"),
    "text columns": table(row='ok,{},"a, b",{},0;0;1', header="state,time,note,SG1 [µm/m],flags"),
    "line break in a text cell": table(row='{},{},"two\nlines"', header=HEADER + ",note"),
    "pandas index": "\n".join([f",{HEADER}", *(f"{n},{row}" for n, row in enumerate(ROWS))]) + "\n",
    "decimal comma": table(lambda value: repr(value).replace(".", ","), **SEMICOLONS),
    "quoted decimal comma": table(lambda value: f'"{value}"'.replace(".", ",")),
    "thousands commas": table(lambda value: f'"{value:,.2f}"'),
    "thousands points": table(lambda value: grouped(value, ".,"), **SEMICOLONS),
    "thousands spaces": table(lambda value: grouped(value, "\u202f,"), **SEMICOLONS),
    "thousands apostrophes": table(lambda value: grouped(value, "'.")),
    "exponents": table("{:+.6E}".format),
    "fortran exponents": table(lambda value: f"{value:.6e}".replace("e", "D")),
    "typographic minus": table(lambda value: repr(value).replace("-", "−")),
    "brackets": table(lambda value: f"({-value})" if value < 0 else repr(value)),
    "trailing minus": table(lambda value: f"{-value}-" if value < 0 else repr(value)),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"a/b.csv": CLEAN, "__MACOSX/a/._b.csv": "x", "README.txt": "hello"}),
    "utf-16 in gzip": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("form", SAME)
def test_every_spelling_gives_the_clean_record(tmp_path, form):
    read = Read(write(tmp_path / "record.dat", SAME[form]), "SG1")
    assert read.equals(TIME, VALUES)
    assert read.unit == "µm/m"


@pytest.mark.parametrize("form", [form for form in SAME if form != "line break in a text cell"])
def test_and_so_it_does_in_pieces(tmp_path, form, monkeypatch):
    monkeypatch.setattr("pipeline.records.formats.delimited.PIECE_BYTES", 700)
    monkeypatch.setattr("pipeline.records.formats.delimited._WORTH_ARROW", 0)
    read = Read(write(tmp_path / "record.dat", SAME[form]), "SG1")
    assert read.equals(TIME, VALUES)
    assert len(read.sources[0].pieces) > 2


@pytest.mark.parametrize(
    "cell", ["", "NAN", '"NAN"', "nan", "#N/A", "n/a", "#DIV/0!", "-INF", "****", "-1.#IND"]
)
@pytest.mark.parametrize("row", [0, 30, 59])
def test_missing_values(tmp_path, cell, row):
    text = CLEAN.replace(ROWS[row], f"{iso(TIME)[row]},{cell}")
    assert Read(write(tmp_path / "a.csv", text)).equals(TIME, np.where(np.arange(60) == row, np.nan, VALUES))


def test_words_among_numbers_are_missing_and_named(tmp_path):
    read = Read(write(tmp_path / "a.csv", CLEAN.replace(ROWS[4], f"{iso(TIME)[4]},OVER")))
    assert np.flatnonzero(np.isnan(read.values)).tolist() == [4]
    assert "'OVER'" in read.notes
    assert "line 6" in read.notes


def test_a_line_being_written_never_gives_a_wrong_value(tmp_path):
    text = table("{:.2f}".format).rstrip()
    for lacking in range(1, len(text.rpartition("\n")[2])):
        read = Read(write(tmp_path / "a.csv", text[:-lacking]))
        assert read.equals(TIME[:-1], VALUES[:-1])
        assert "cut short" in read.notes


def test_a_row_cut_in_the_middle_of_a_file_loses_its_last_cell(tmp_path):
    text = table(row="{},{},7.5", header="time,SG1,SG2").replace(f"{ROWS[9]},7.5", ROWS[9][:-3])
    read = Read(write(tmp_path / "a.csv", text))
    assert np.flatnonzero(np.isnan(read.values)).tolist() == [9]
    assert "line 11" in read.notes


def test_labview_measurement_text(tmp_path):
    above = (
        "Date\t2026/03/01\nX_Dimension\tTime\nDelta_X\t0.05\n***End_of_Header***\t\nX_Value\tSG1\tComment\n"
    )
    text = above + "".join(f"{row / 20:.6f}\t{value}\n" for row, value in enumerate(VALUES))
    assert Read(write(tmp_path / "a.lvm", text), "SG1").equals(np.arange(60) * STEP, VALUES)


def test_names_and_units_both_in_comments(tmp_path):
    text = "#YY  MM DD hh mm WDIR WVHT\n#yr  mo dy hr mn degT    m\n"
    text += "2026 03 14 09 00 120 1.5\n2026 03 14 09 01 5 2.5\n"
    read = Read(write(tmp_path / "a.txt", text), "WVHT")
    assert read.equals([TIME[0], TIME[0] + 60 * 10**9], [1.5, 2.5])
    assert read.unit == "m"


def test_no_header(tmp_path):
    text = "".join(f"  {row * 0.05:.7e}  {value:.7e}\n" for row, value in enumerate(VALUES))
    read = Read(write(tmp_path / "a.dat", text))
    assert read.units == {"2": None}
    assert read.equals(np.arange(60) * STEP, VALUES)


@pytest.mark.parametrize("blank", ["", '""'])
@pytest.mark.parametrize("row", [0, 7])
def test_a_blank_line_in_a_single_column_keeps_its_place_in_time(tmp_path, blank, row):
    cells = [blank if index == row else repr(value) for index, value in enumerate(VALUES.tolist())]
    read = Read(write(tmp_path / "a.txt", "\n".join(["SG1", *cells, "", ""])), sample_rate=20)
    assert read.equals(np.arange(60) * STEP, np.where(np.arange(60) == row, np.nan, VALUES))
    assert f"line {row + 2}" in read.notes


def test_one_column_with_decimal_commas(tmp_path):
    cells = "\n".join(f"{value:.2f}".replace(".", ",") for value in VALUES)
    assert (
        Read(write(tmp_path / "a.csv", f"SG1\n{cells}\n"), sample_rate=20).values.tolist() == VALUES.tolist()
    )
    bare = write(tmp_path / "b.csv", cells)
    with pytest.raises(FatigueError, match="Set decimal"):
        Read(bare, sample_rate=20)
    assert Read(bare, sample_rate=20, decimal=",").values.tolist() == VALUES.tolist()


@pytest.mark.parametrize(("decimal", "expected"), [(".", [950, 1.234, 2.5]), (",", [950, 1234, 2500])])
def test_three_digits_after_a_mark_need_the_setting(tmp_path, decimal, expected):
    path = write(tmp_path / "a.csv", "time;F\n0;950\n1;1.234\n2;2.500\n")
    with pytest.raises(FatigueError, match=r"'1\.234' can be read in two ways. Set decimal"):
        Read(path)
    assert Read(path, decimal=decimal).values.tolist() == expected


def test_a_header_does_not_lend_its_decimal_mark_to_another_file(tmp_path):
    assert Read(write(tmp_path / "a.csv", "time;F\n0;1.5\n1;2.5\n")).values.tolist() == [1.5, 2.5]
    assert Read(write(tmp_path / "b.csv", "time;F\n0;1,5\n1;2,500\n")).values.tolist() == [1.5, 2.5]


def test_a_legacy_code_page_is_named(tmp_path):
    path = write(tmp_path / "a.csv", table(header="time,Датчик").encode("cp1251"))
    assert "set encoding" in Read(path).notes
    assert list(Read(path, encoding="cp1251").units) == ["Датчик"]


def test_names(tmp_path):
    header = "time,temp(1),SG (north),z(m),stress_MPa,x [m],x [ft],a,a"
    units = Read(write(tmp_path / "a.csv", table(row="{0}" + ",{1}" * 8, header=header))).units
    assert units == {
        **{"temp(1)": None, "SG (north)": None, "z": "m", "stress_MPa": "MPa"},
        **{"x [m]": "m", "x [ft]": "ft", "a#1": None, "a#2": None},
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\n \n", "the file is empty"),
        (b"\0" * 4000, "the file is empty"),
        (np.random.default_rng(0).bytes(5000), "byte 0: this is neither text nor a known binary format"),
        ("Dear all,\n\nthe data will follow.\nRegards\n", "lines 1 to 4 hold no rows of numbers"),
        ("this is not a record", "hold no rows of numbers"),
        (with_line("time,SG2 [µm/m]"), "line 12 is a new header"),
        (with_line(ROWS[3] + ",7"), "line 12 has 3 cells"),
        (with_line(ROWS[3] + ".7"), "line 12, column 'SG1': '94.41.7' is not a number"),
        (with_line("2026-02-30T09:00:00.000,1"), "line 12: there is no such time as '2026-02-30"),
        (with_line("2026-03-,7"), "line 12"),
        (
            with_line("1970-01-01T00:00:00.000,1"),
            "line 12: the time 1970-01-01T00:00:00Z is more than 10 years",
        ),
        (table(lambda value: f"{value:.2f}".replace(".", ",")), "line 1 names 2 columns, but the rows"),
        (gzip.compress(CLEAN.encode())[:-40], "cut short"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        ("1," * 20_000 + "\n", "20,001 columns; the limit is 10,000"),
        ("1" * 3_000_000, "line 1 is longer than 1 MB"),
        (CLEAN * 50 + "1" * 3_000_000 + "\n", "line 3051 is longer than 1 MB"),
        (b"\x80\x04\x95 anything", "pickle is never loaded"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_faults_name_the_file_and_the_place(tmp_path, content, message):
    with pytest.raises(UnreadableFile, match=rf"bad\.csv: .*{re.escape(message)}"):
        Read(write(tmp_path / "bad.csv", content))


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
def test_an_archive_may_not_expand_without_end(tmp_path, monkeypatch, pack):
    monkeypatch.setattr("pipeline.records.files.opening.FREE_EXPANSION", 1 << 20)
    monkeypatch.setattr("pipeline.records.files.opening._IN_MEMORY", 1 << 16)
    with pytest.raises(UnreadableFile, match="more than 200 times its size"):
        Read(write(tmp_path / "a.gz", pack(b"0\n" * 2_000_000)))


def test_a_large_archive_is_unpacked_to_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.records.files.opening._IN_MEMORY", 100)
    assert Read(write(tmp_path / "a.gz", SAME["gzip"])).equals(TIME, VALUES)


def test_the_files_of_a_zip_archive_by_url(tmp_path):
    halves = {"1.csv": csv_text(TIME[:20], VALUES[:20]), "in/2.csv": csv_text(TIME[20:], VALUES[20:])}
    assert Read(f"zip://**/*.csv::{write(tmp_path / 'a.zip', zipped(**halves))}").equals(TIME, VALUES)
