"""Files that leave the input, or change under their names, in ways that could mix or lose a record."""

import numpy as np
import pytest

from pipeline.errors import FatigueError
from tests.execution.archives import BLOCK, RATE, assert_same, plain_rainflow_damage, result, stamps, waves

X, Y = waves(4 * BLOCK), waves(4 * BLOCK, 1)


@pytest.fixture(params=["no time", "seconds"])
def undated(request, site):
    """Writes a file with no dates."""
    site.edit("[channels", "sample_rate = 2\n[channels")

    def write(name, x):
        rows = [f"{row / RATE},{value}" for row, value in enumerate(x)]
        lines = ["time [s],a [MPa]", *rows] if request.param == "seconds" else ["a [MPa]", *map(str, x)]
        site.put(name, "\n".join([*lines, ""]))

    return write


def assert_counts_only(summary, x):
    assert summary["channels"]["a"]["samples"] == len(x)
    assert result(summary)["damage"] == pytest.approx(plain_rainflow_damage(x), rel=1e-12, abs=0)


def warned(summary, words):
    return any(words in text for text in summary["warnings"])


def test_another_file_in_the_config_is_never_mixed_with_the_first(site, undated):
    undated("1.csv", X), undated("2.csv", Y[:BLOCK])
    site.edit("archive/*", "archive/1.csv")
    site.run()
    site.edit("1.csv", "2.csv")
    with pytest.raises(FatigueError, match=r"input.files changed.*1.csv.*--rebuild"):
        site.run()
    assert_counts_only(site.run(rebuild=True), Y[:BLOCK])

    (site.archive / "2.csv").unlink()
    site.edit("2.csv", "1.csv")
    for rebuild in (False, True):
        with pytest.raises(FatigueError, match="--forget-missing"):
            site.run(rebuild=rebuild)


def test_an_archive_goes_on_under_a_new_pattern_if_the_old_stays_for_a_run(site, at_once):
    site.edit("archive/*", "archive/old*")
    site.write("old.csv", X, 0, BLOCK)
    site.run()
    (site.archive / "old.csv").unlink()
    site.write("new.csv", X, BLOCK)
    site.edit('"archive/old*"', '["archive/old*", "archive/new*"]')
    site.run()
    site.edit('"archive/old*", ', "")
    assert_same(site.run(), at_once(X))


def test_an_undated_file_written_afresh_replaces_itself_and_says_so(site, undated):
    undated("log.csv", X[:100])
    site.run()
    undated("log.csv", X)
    assert not warned(site.run(), "afresh")
    undated("log.csv", Y[: BLOCK + 5])
    summary = site.run()
    assert_counts_only(summary, Y[: BLOCK + 5])
    assert warned(summary, "log.csv: it has no dates and was written afresh")


def test_a_file_that_grew_and_was_renamed_is_not_counted_twice(site, undated):
    undated("1.part.csv", X[:2000])
    site.run()
    (site.archive / "1.part.csv").unlink()
    undated("2.csv", X)
    try:
        summary = site.run()
    except FatigueError as error:
        summary = site.run(forget=["archive/1.part.csv"] if "--forget FILE" in str(error) else [])
    assert_counts_only(summary, X)


def test_rows_that_a_correction_withdraws_are_counted(site):
    header, *rows = site.write("all.csv", X).read_text().splitlines(keepends=True)
    site.run()
    site.put("all.csv", "".join([header, *rows[:100], *rows[3000:]]))
    assert warned(site.run(), "all.csv: it was changed, and 2,900 rows")


def test_a_file_saved_without_a_column_keeps_that_channel(site):
    site.add("[channels.b]\npermanent = -10")
    site.cut(X, [0, 2 * BLOCK, 4 * BLOCK], b=Y)
    before = site.run()
    site.write("000.csv", X, 0, 2 * BLOCK)
    site.run()
    summary = site.run()
    assert_same(summary, before)
    assert warned(summary, "000.csv no longer holds the column 'b'")


def test_a_channel_that_ends_before_the_others_is_named(site):
    site.add("[channels.b]\npermanent = -10")
    site.write("1.csv", X, 0, BLOCK, b=Y)
    site.write("2.csv", X, BLOCK)
    assert warned(site.run(), "b: its files end at")


def test_forget_takes_a_name_as_it_is_and_refuses_one_that_has_not_gone(site):
    site.write("1.csv", X, 0, BLOCK)
    site.write("run [2].csv", X, BLOCK)
    site.run()
    (site.archive / "run [2].csv").unlink()
    with pytest.raises(FatigueError, match=r"no such file has gone.*run \[2\]"):
        site.run(forget=["run 2.csv"])
    assert_counts_only(site.run(forget=["archive/run [2].csv"]), X[:BLOCK])


def test_units_that_appear_or_differ(site):
    site.edit("permanent = -10", 'permanent = -10\nunit = "MPa"')
    site.put("1.csv", site.write("1.csv", X, 0, BLOCK).read_text().replace(" [MPa]", ""))
    site.run()
    (site.archive / "1.csv").unlink()
    site.write("2.csv", X, BLOCK, 2 * BLOCK)
    site.put("3.csv", site.write("3.csv", X * 1000, 2 * BLOCK).read_text().replace("MPa", "kPa"))
    summary = site.run()
    assert result(summary, "rainflow")["damage_uncorrected"] == pytest.approx(
        plain_rainflow_damage(X, corrected=False), rel=1e-9, abs=0
    )
    site.edit('unit = "MPa"', "zero = 2")
    with pytest.raises(FatigueError, match="MPa and kPa"):
        site.run()


def test_a_growing_thermometer_file_beside_rotated_gauges_raises_no_alarm(site):
    site.edit("[checks", 'temperature = {column = "T", coefficient = 0.1, reference = 10}\n[checks')
    for night in (1, 2, 3):
        (site.archive / f"{night - 1}.csv").unlink(missing_ok=True)
        site.write(f"{night}.csv", X, (night - 1) * BLOCK, night * BLOCK)
        times = stamps(0, night * BLOCK + 1)[::120]
        site.put(
            "heat.csv",
            "time,T [degC]\n" + "".join(f"{t},{v}\n" for t, v in zip(times, np.arange(99) / 9, strict=False)),
        )
        summary = site.run()
        assert (summary["blocks_declined"], summary["channels"]["a"]["samples"]) == (0, night * BLOCK)
