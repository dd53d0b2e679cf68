"""The three row readers against Python's own `float` and `datetime`, on seeded random rows."""

import contextlib
import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pipeline.errors import FatigueError
from pipeline.records.clock.stamps import Instants, read_stamps
from pipeline.records.faults import Fault
from pipeline.records.names import Column
from pipeline.records.text.cells import Decimal
from pipeline.records.text.compiled_rows import scan_rows
from pipeline.records.text.layout import TextLayout
from pipeline.records.text.rows import LineReader, arrow_rows
from tests.records.helpers import Read, csv_text, record, write

COLUMNS = (Column("time", kind="stamp"), Column("note", kind="text"), Column("x"))
NAMES = ["time", "x"]
READERS = {
    "compiled": scan_rows,
    "pyarrow": arrow_rows,
    "lines": lambda data, layout, names, count: LineReader(data, layout, 1).read(names),
}


def layout(delimiter=",", mark="."):
    return TextLayout("utf-8", delimiter, Decimal(mark, True), COLUMNS, 0, (), 0, 1)


def number(rng):
    value = rng.gauss(0, 1) * 10 ** rng.randint(-4, 9)
    return rng.choice([repr(value), f"{value:.3f}", f"{value:.0f}", f"{value:+.8E}", f"{value:.17g}", "NaN"])


def stamp(rng):
    """The text, and the ns from 1970."""
    moment = datetime(1700, 1, 2, tzinfo=UTC) + timedelta(seconds=rng.randrange(547 * 365 * 86_400))
    digits = "".join(rng.choices("0123456789", k=rng.randint(0, 9)))
    zone = rng.choice(["Z", "+02:00", "-09:30"])
    text = moment.strftime(f"%Y-%m-%d{rng.choice('T ')}%H:%M:%S")
    seconds = round(datetime.fromisoformat(text + zone).timestamp())
    return text + "." * bool(digits) + digits + zone, seconds * 10**9 + int(digits.ljust(9, "0"))


def times(cells):
    return (cells if isinstance(cells, Instants) else read_stamps(cells)).time


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
def test_rows_are_read_exactly(reader, delimiter, mark):
    rng, read = random.Random(delimiter), 0
    for _ in range(10):
        stamps, numbers = [stamp(rng) for _ in range(100)], [number(rng) for _ in range(100)]
        texts = [text.replace(" ", "T") if delimiter == " " else text for text, _ in stamps]
        lines = (delimiter.join([t, "ok", n.replace(".", mark)]) for t, n in zip(texts, numbers, strict=True))
        data = (rng.choice(["\n", "\r\n"]).join(lines) + "\n").encode()
        if rows := READERS[reader](data, layout(delimiter, mark), NAMES, 100):
            read += 1
            assert times(rows.cells["time"]).tolist() == [time for _, time in stamps]
            assert rows.cells["x"].tobytes() == np.array([float(text) for text in numbers]).tobytes()
    assert read >= 6  # the compiled reader declines a few numbers, such as 1.2345678901234567e-07


def test_the_compiled_reader_declines_what_it_cannot_round():
    halfway = b"2026-01-01T00:00:00,ok,9007199254740993\n"
    assert scan_rows(halfway, layout(), NAMES, 1) is None
    assert arrow_rows(halfway, layout(), NAMES, 1).cells["x"][0] == 9007199254740992.0


@pytest.mark.parametrize("reader", ["compiled", "pyarrow"])
def test_a_fast_reader_agrees_with_the_careful_one_or_declines(reader):
    rng, agreed = random.Random(1), 0
    for _ in range(1500):
        line = bytearray(f'{stamp(rng)[0]},"a,b",{number(rng)}'.encode())
        at = rng.randrange(len(line))
        line[at : at + rng.randint(0, 2)] = bytes(
            rng.choices(b'0123456789.,-+eE :TZ"nNa#\t', k=rng.randint(0, 2))
        )
        data = bytes(line) + b"\n"
        with contextlib.suppress(Fault):
            fast = READERS[reader](data, layout(), NAMES, 1)
            time = fast and times(fast.cells["time"])
            if fast:
                try:
                    careful = READERS["lines"](data, layout(), NAMES, 1).cells
                    assert times(careful["time"]).tolist() == time.tolist(), data
                except Fault as fault:
                    pytest.fail(f"{data!r}: {fault}")
                np.testing.assert_array_equal(fast.cells["x"], careful["x"], err_msg=repr(data))
                agreed += 1
    assert agreed > 200


def test_damaged_files_give_samples_or_a_message_and_never_a_library_error(tmp_path):
    rng, clean, outcomes = random.Random(2), csv_text(*record(12)).encode(), set()
    for _ in range(300):
        data = bytearray(clean)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.choice([0, 1, 1, 40, 400])] = bytes(rng.choices(b'09.,;-: "\n\r\0#e\xb5', k=2))
            data += b"\n" * (not data)
        try:
            read = Read(write(tmp_path / "a.csv", bytes(data)))
            outcomes.add("read")
            assert (np.diff(read.time) > 0).all()
        except FatigueError as error:
            outcomes.add("refused")
            assert error.__cause__ is None, bytes(data)  # noqa: PT017
    assert outcomes == {"read", "refused"}
