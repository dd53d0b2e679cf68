"""A sheet of gauges gives the same channels however it was kept, or a message that names the cause."""

import openpyxl
import pytest

from pipeline.config import load_project
from pipeline.errors import FatigueError
from tests.structure.test_many_channels import BASE

COLUMNS = dict.fromkeys(["SG1", "SG2", "SG3"], "µm/m")
EXPECTED = {"SG1": (35500, -9.5, 1.25), "SG2": (30000, -9.5, 1)}


def project(path, **others):
    keys = {"channel_defaults": {"modulus": "30 GPa", "permanent": 0}, "channel_sheet": path}
    return load_project(BASE | keys | others).with_columns(COLUMNS)


def constants(found):
    return {name: (own.modulus, own.permanent, own.scf) for name, own in found.config.channels.items()}


def saved(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "gauges.csv").write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "name,modulus,permanent,scf\nSG1,35.5 GPa,-9.5,1.25\nSG2,,-9.5 MPa,",
        "sep=;\r\nGauge ID;E [GPa];Permanent stress (N/mm²);SCF;\r\n SG1 "
        ";35,5;-9,5;1,25;\r\n;;;;\r\nSG2;-;–9,5;n/a;\r\n",
        "Shaft B, as built\n\nSensor\tYoung's modulus\tPermanent\tSCF\n\tGPa\tkPa\t-\nLevel "
        "1\nSG1\t35.5\t-9500\t1.25\n"
        "# moved in May\nSG2\t\t-9 500\nChecked by: site office\n",
        'Column,In use,Modulus_GPa,permanent,scf,Remarks\nSG1,yes,35.5,-9.5,1.25,"north, low"\nSG2,,,-9.5,,\n'
        "SG3,No,?,,,dead\n",
    ],
)
def test_text_as_people_keep_it(tmp_path, text, encoding):
    assert constants(project(saved(tmp_path, text, encoding))) == EXPECTED


def test_a_workbook_with_a_cover_and_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Instrumentation of shaft B"])
    sheet = book.create_sheet("Gauges")
    for row in (["Rev. 3"], [], [None, "Messstelle", "E (GPa)", "Vorlast [MPa]", "SCF", "Serial"]):
        sheet.append(row)
    sheet.append([None, "SG1", 35.5, -9.5, "1,25", 4711])
    sheet.append([None, "SG2", None, None, None, 4712])
    sheet.merge_cells("D4:D5")
    book.save(tmp_path / "gauges.xlsx")
    table = {"file": tmp_path / "gauges.xlsx", "columns": {"name": "Messstelle", "permanent": "Vorlast"}}
    found = project(table)
    assert constants(found) == EXPECTED
    assert "Serial are not used" in found.findings[0].text
    assert not project(table | {"ignore": "serial"}).findings
    book.copy_worksheet(sheet)
    book.save(tmp_path / "gauges.xlsx")
    with pytest.raises(FatigueError, match="several sheets"):
        project(table)
    assert constants(project(table | {"sheet": "gauges"})) == EXPECTED


def test_a_row_lies_between_the_patterns_and_the_channels_own_table(tmp_path):
    path = saved(tmp_path, "name,scf,static,active,life.prior_damage\nSG1,2,-1,1,0.1\nSG3,,,0,\n")
    found = project(path, channels={"SG*": {"scf": 3, "static": -3}, "SG1": {"static": -2}}).config.channels
    assert {name: (own.scf, own.static) for name, own in found.items()} == {"SG1": (2, -2), "SG2": (3, -3)}
    assert found["SG1"].life.prior_damage == 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,permanant\nSG1,-9", "does 'permanant' hold permanent"),
        ("name;Permanent load, MPa\nSG1;-9", "does 'Permanent load, MPa' hold permanent"),
        ("name,E\nSG1,35", "row 2: modulus: 35 MPa is not"),
        ("name,E,modulus\nSG1,1,1", "both give modulus"),
        ("name,scf\nSG1,1\nSG1,2", "row 3: 'SG1' is in .*row 2 too"),
        ("name,scf\nSG1,1,5", "row 2 has more cells"),
        ("name,scf\nSG1,1\n,2", "row 3: this row has values but no gauge"),
        ("name,permanent\nSG1,#REF!", "row 2: permanent: '#REF!' is not a quantity"),
        ('name,zero\nSG1,"1,250"', "decimal mark is in doubt"),
        ("name,active\nSG1,perhaps", "Write yes or no"),
        ("Messstelle,scf\nSG1,1", "no heading says which column names the gauges"),
        ("name,scf\n", "lists no gauge"),
        ("PK\x03\x04 cut short", "the workbook cannot be read"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(FatigueError, match=message):
        project(saved(tmp_path, text))
