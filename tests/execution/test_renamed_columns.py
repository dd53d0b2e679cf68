"""A column that the logger's files call by another name, from some time on or throughout."""

import pytest

from tests.execution.archives import BLOCK, assert_same, stamps, waves

X, Y = waves(3 * BLOCK), waves(3 * BLOCK, seed=1)
THIRD = f"{stamps(2 * BLOCK, 2 * BLOCK + 1)[0].astype('M8[s]')}Z"


@pytest.fixture
def counted(site):
    """The results of three files with the columns a and b, of which a is a channel."""
    site.cut(X, [0, BLOCK, 2 * BLOCK, 3 * BLOCK], b=Y)
    return site.run()


def rename(site, *names):
    for name in names:
        site.put(name, (site.archive / name).read_text().replace(",a [MPa]", ",a2 [MPa]"))


def of_files(summary):
    codes = ("column_renamed", "file_shrunk", "earlier_settings")
    return [(own["code"], own["text"]) for own in summary["findings"] if own["code"] in codes]


def test_files_that_are_written_again_with_another_name(site, counted, fatigue):
    rename(site, "000.csv", "001.csv", "002.csv")
    summary = site.run()
    ((code, text),) = of_files(summary)
    assert code == "column_renamed"
    assert "000.csv, like 2 more file(s), was written again with the column 'a2' in place of 'a'" in text
    assert_same(summary, counted)
    assert "3 file(s) that were rewritten or have gone" in fatigue("status", site.store).out

    site.edit("[channels.a]", '[channels.a]\ncolumn = "a2"')
    summary = site.run()
    assert (of_files(summary), summary["inputs"]["gone"]) == ([], 0)
    assert_same(summary, counted)


def test_one_such_file_is_counted_once(site, counted):
    rename(site, "002.csv")
    site.edit("[channels.a]", f'[channels.a]\nrecalibrations = [{{ start = {THIRD}, column = "a2" }}]')
    assert [code for code, _ in of_files(site.run())] == ["column_renamed"]
    summary = site.run(forget=["archive/002.csv"])
    assert of_files(summary) == []
    assert_same(summary, counted)


@pytest.mark.parametrize(
    "remedy", [f'recalibrations = [{{ start = {THIRD}, column = "a2" }}]', f"retired = {THIRD}"]
)
def test_new_files_with_another_name(site, remedy):
    site.add("[channels.b]\npermanent = -10")
    site.cut(X, [0, BLOCK, 2 * BLOCK, 3 * BLOCK], b=Y)
    rename(site, "002.csv")
    ((code, text),) = of_files(site.run())
    assert code == "column_renamed"
    assert text.startswith(f"a: from {THIRD} the files have a column 'a2' in place of 'a'")
    site.edit("[channels.a]", f"[channels.a]\n{remedy}")
    assert of_files(site.run()) == []


def test_the_column_of_a_second_logger_is_no_new_name(site):
    site.write("one.csv", X, 0, BLOCK)
    for number in range(3):
        site.write(f"two{number}.csv", Y, number * BLOCK, (number + 1) * BLOCK)
        rename(site, f"two{number}.csv")
    assert of_files(site.run()) == []
