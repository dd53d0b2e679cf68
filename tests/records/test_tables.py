import openpyxl
import pytest

from pipeline.errors import FatigueError
from pipeline.records.small_tables import read_table
from tests.records.helpers import write


def test_a_table_keeps_its_units_words_and_lines(tmp_path):
    text = "Tests of 2026\n\nname;Max [MPa];count\nA;-2,5;1.000.000\n# redone\n;;\nB;-3,25;20\nC;1;7"
    table = read_table(write(tmp_path / "a.csv", text))
    assert table.numbers("max").tolist() == [-2.5, -3.25, 1]
    assert table["count"].tolist() == [1e6, 20, 7]
    assert table["name"].tolist() == ["A", "B", "C"]
    assert table.units == {"name": None, "Max": "MPa", "count": None}
    assert table.lines.tolist() == [4, 7, 8]


def test_a_workbook_of_one_row(tmp_path):
    book = openpyxl.Workbook()
    book.active["B3"], book.active["C3"], book.active["B4"], book.active["C4"] = "min", "max", -1.5, 2
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx")
    assert {name: column.tolist() for name, column in table.items()} == {"min": [-1.5], "max": [2]}
    assert table.lines.tolist() == [4]


@pytest.mark.parametrize(
    ("rows", "column", "message"),
    [
        ("1,2\n3,many\n", "count", "line 3, column 'count': 'many' is not a number"),
        ("1,2\n3,\n", "count", "line 3, column 'count': an empty"),
        ("1,2\n", "counts", "no column 'counts'. Did you mean 'count'"),
        ("", "count", "no rows"),
    ],
)
def test_faults(tmp_path, rows, column, message):
    with pytest.raises(FatigueError, match=message):
        read_table(write(tmp_path / "a.csv", f"max,count\n{rows}")).numbers(column)
