"""One answer, however a record is cut, ordered, repeated or asked for."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import FatigueError
from pipeline.records.faults import UnreadableFile
from pipeline.records.merging.record import arrange
from pipeline.records.merging.span import SpanMoved, read_span
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from tests.records.helpers import EVER, START, STEP, Read, csv_text, in_blocks, record, write

PLAIN = ReadSettings()
SECOND = 10**9


def files(folder, time, values, spans, unit="ms"):
    texts = (csv_text(time[a:b], values[a:b], unit) for a, b in spans)
    return [write(folder / f"{number}.csv", text) for number, text in enumerate(texts)]


def cuts(rng, count, most=6):
    edges = [0, *np.unique(rng.integers(1, count, rng.integers(1, most))).tolist(), count]
    return list(pairwise(edges))


def run(paths, block, settings=PLAIN):
    return in_blocks(arrange(probe(path, settings) for path in paths), block, settings)


@pytest.mark.parametrize("seed", range(25))
def test_cuts_overlaps_repeats_and_disorder_change_nothing(tmp_path, small_pieces, seed):
    rng = np.random.default_rng(seed)
    time, values = record(300, seed)
    time = time + rng.integers(-5, 5, 300) * 10**6 + np.cumsum(rng.random(300) < 0.01) * 7 * SECOND
    paths = []
    for number, (first, last) in enumerate(rng.permutation(cuts(rng, 300))):
        rows = np.arange(max(first - rng.choice([0, 1, 30]), 0), last)
        rows = [rows, rows[::-1], rng.permutation(rows), np.sort(np.append(rows, rows[::40]))][
            rng.integers(4)
        ]
        paths.append(write(tmp_path / f"{number}.csv", csv_text(time[rows], values[rows])))
    found = run(paths, int(rng.choice([SECOND, 4 * SECOND, 3600 * SECOND])))
    assert found[0].tolist() == time.tolist()
    assert found[1].tolist() == values.tolist()


@pytest.mark.parametrize("seed", range(25))
def test_coarse_stamps_are_spread_alike_wherever_the_cuts_fall(tmp_path, small_pieces, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(19, 22, 15)
    stamps, values = np.repeat(START + SECOND * np.arange(15), sizes), record(sizes.sum(), seed)[1]
    expected = stamps + np.concatenate([np.rint(np.arange(n) * SECOND / n).astype(int) for n in sizes])
    spans = [(max(a - rng.choice([0, 0, 45]), 0), b) for a, b in cuts(rng, len(stamps))]
    found = run(files(tmp_path, stamps, values, spans, "s"), int(rng.choice([2, 3600])) * SECOND)
    assert found[1].tolist() == values.tolist()
    assert found[0].tolist() == expected.tolist()


def test_a_flat_signal_with_coarse_stamps_keeps_its_rows(tmp_path):
    time, _ = record(200)
    read = Read(files(tmp_path, time, np.zeros(200), [(0, 70), (70, 200)], "s"))
    assert read.equals(time, np.zeros(200))
    assert read.sources[0].step == 0.05


def test_a_span_may_start_inside_a_coarse_stamp(tmp_path):
    time, values = record(200)
    sources = [probe(path, PLAIN) for path in files(tmp_path, time, values, [(0, 80), (80, 200)], "s")]
    start, end = int(time[73]), int(time[111])
    found = read_span([source.within(start, end) for source in sources], ["SG1"], start, end, PLAIN).samples[
        "SG1"
    ]
    assert found.values.tolist() == values[73:111].tolist()


@pytest.mark.parametrize(
    ("name", "labels"), [("where", ["north", "south", "east"]), ("sensor_id", [1, 2, 3])]
)
def test_a_row_for_each_sensor_is_not_a_coarse_stamp(tmp_path, name, labels):
    rows = "".join(f"{row // 3},{labels[row % 3]},{value}\n" for row, value in enumerate(record()[1]))
    path = write(tmp_path / "a.csv", f"time,{name},value\n{rows}")
    assert Read(path).equals(SECOND * np.arange(20), record()[1][::3])
    pd.read_csv(path).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(UnreadableFile, match=f"one row for each '{name}'"):
        Read(tmp_path / "a.parquet")


def test_every_row_written_twice_is_not_a_coarse_stamp(tmp_path):
    time, values = record(step=SECOND)
    read = Read(write(tmp_path / "a.csv", csv_text(time.repeat(2), values.repeat(2), "s")))
    assert read.equals(time, values)
    assert "repeated rows were left out: 60" in read.notes


@pytest.mark.parametrize(("unit", "lag"), [("ms", 0), ("ms", 7_000_000), ("s", 0)])
def test_files_that_disagree_need_the_setting(tmp_path, unit, lag):
    time, values = record(200)
    write(tmp_path / "a.csv", csv_text(time[:120], values[:120], unit))
    write(tmp_path / "b.csv", csv_text(time[80:] + lag, values[80:] + 1, unit))
    with pytest.raises(FatigueError, match=r"a\.csv and .*b\.csv overlap.*09:00:04.*overlap = ") as refusal:
        Read(tmp_path)
    assert not isinstance(refusal.value, UnreadableFile)
    first, last = Read(tmp_path, overlap="first"), Read(tmp_path, overlap="last")
    assert first.values[:120].tolist() == values[:120].tolist()
    assert last.values[-120:].tolist() == (values[80:] + 1).tolist()
    assert len(first.time) == len(last.time) == 200 + bool(lag)
    assert "disagree" in first.notes


def test_a_clock_set_back_is_not_woven_into_the_record(tmp_path):
    time, values = record(200)
    time[100:] -= 1_020_000_000
    read, kept = Read(write(tmp_path / "a.csv", csv_text(time, values))), np.r_[:100, 120:200]
    assert read.equals(time[kept], values[kept])
    assert "stamped a second time were left out: 20" in read.notes
    time, values = record(200, step=SECOND)
    time[100:] -= 40 * SECOND
    with pytest.raises(FatigueError, match="rows give different values of 'SG1'"):
        Read(write(tmp_path / "a.csv", csv_text(time, values)))


def test_a_step_back_of_coarse_stamps(tmp_path):
    time, values = record(400)
    time[200:] -= 2 * SECOND
    read, kept = Read(write(tmp_path / "a.csv", csv_text(time, values, "s"))), np.r_[:200, 240:400]
    assert read.equals(time[kept], values[kept])


def test_one_file_fills_the_gap_and_the_missing_value_of_another(tmp_path):
    time, values = record()
    kept = np.r_[0:20, 30:60]
    write(tmp_path / "a.csv", csv_text(time[kept], np.where(kept == 19, np.nan, values[kept])))
    write(tmp_path / "b.csv", csv_text(time[15:35], values[15:35]))
    assert Read(tmp_path).equals(time, values)


def test_files_that_all_start_at_zero(tmp_path):
    values = record()[1]
    for number, some in enumerate(values.reshape(3, 20)):
        write(
            tmp_path / f"{number}.csv", "time,SG1\n" + "".join(f"{n / 20},{v}\n" for n, v in enumerate(some))
        )
    with pytest.raises(FatigueError, match=r'time = "none".*\[cases'):
        Read(tmp_path)
    assert Read(tmp_path, "SG1", time="none", sample_rate=20).equals(np.arange(60) * STEP, values)


def test_files_with_no_time_follow_each_other_exactly(tmp_path, small_pieces):
    values = record(500)[1]
    for number, some in zip((2, 10, 11), np.split(values, [101, 102]), strict=True):
        write(tmp_path / f"part{number}.txt", "".join(f"{value}\n" for value in some))
    assert Read(tmp_path, sample_rate=30).equals([round(row * SECOND / 30) for row in range(500)], values)


def test_calendar_and_relative_files_are_not_mixed(tmp_path):
    write(tmp_path / "a.csv", csv_text(*record()))
    write(tmp_path / "b.csv", "time,SG1\n0,1\n1,2\n")
    with pytest.raises(FatigueError, match=r"b\.csv: it counts seconds .* but .*a\.csv has dates"):
        Read(tmp_path)


def test_a_file_decades_from_the_rest_is_refused(tmp_path):
    write(tmp_path / "a.csv", csv_text(*record()))
    write(tmp_path / "b.csv", csv_text(np.arange(60) * STEP, record()[1]))
    with pytest.raises(FatigueError, match="Was a clock reset"):
        Read(tmp_path)


def test_rates_units_and_columns_may_change_between_files(tmp_path):
    write(tmp_path / "a.csv", "time,F [kN],G\n0,1,7\n1,2,8\n")
    write(tmp_path / "b.csv", "time,H,f [N]\n2,0,3000\n2.5,0,4000\n")
    read = Read(tmp_path)
    assert read.equals(np.array([0, 2, 4, 5]) * SECOND // 2, [1, 2, 3, 4])
    assert read.samples["G"].values.tolist() == [7, 8]
    write(tmp_path / "c.csv", "time,F [mm]\n3,1\n4,2\n")
    with pytest.raises(UnreadableFile, match=r"c\.csv: 'F' is in mm"):
        Read(tmp_path)


def test_columns_share_their_times_and_an_absent_one_is_empty(tmp_path):
    paths = [write(tmp_path / f"{t}.csv", f"time,A,B\n{t},1,2\n{t + 1},3,4\n") for t in (0, 2)]
    samples = read_span([probe(path, PLAIN) for path in paths], ["A", "B", "C"], *EVER, PLAIN).samples
    assert samples["A"].time is samples["B"].time
    assert samples["A"].values.flags.c_contiguous
    assert samples["C"].time.size == samples["C"].values.size == 0


def test_a_stamp_that_the_probe_did_not_see_moves_the_span(tmp_path):
    time, values = record(400)
    time[200] += 400 * 86_400 * SECOND
    source = probe(write(tmp_path / "a.csv", csv_text(time, values)), PLAIN)
    with pytest.raises(SpanMoved) as moved:
        read_span([source], ["SG1"], *EVER, PLAIN)
    pieces = pickle.loads(pickle.dumps(moved.value)).source.pieces
    assert [piece[:2] for piece in pieces] == [(time[0], time[-1]), (time[200], time[200])]


def test_a_growing_file_keeps_its_tokens_and_is_read_as_probed(tmp_path, small_pieces):
    time, values = record(200)
    path = write(tmp_path / "a.csv", csv_text(time[:150], values[:150]))
    before = pickle.loads(pickle.dumps(probe(path, PLAIN)))
    write(path, csv_text(time, values))
    assert read_span([before], ["SG1"], *EVER, PLAIN).samples["SG1"].values.tolist() == values[:150].tolist()
    grown = probe(path.rename(tmp_path / "b.csv"), PLAIN).pieces
    assert grown[: len(before.pieces) - 1] == before.pieces[:-1]
    corrected = probe(write(path, csv_text(time, values).replace("113.16", "113.17")), PLAIN).pieces
    assert [a.token == b.token for a, b in zip(grown, corrected, strict=True)] == [False] + [True] * (
        len(grown) - 1
    )


def test_a_file_that_shrank_or_went_is_unreadable(tmp_path):
    path = write(tmp_path / "a.csv", csv_text(*record()))
    source = probe(path, PLAIN)
    write(path, csv_text(*record(10)))
    with pytest.raises(UnreadableFile, match="shrank"):
        read_span([source], ["SG1"], *EVER, PLAIN)
    path.unlink()
    with pytest.raises(UnreadableFile, match="No such file") as fault:
        read_span([source], ["SG1"], *EVER, PLAIN)
    assert pickle.loads(pickle.dumps(fault.value)).path == str(path)


@pytest.mark.parametrize("text", ["time,SG1\n", "time,SG1", "time,SG1\ns,MPa\n", "time,SG1\n2026-03-1"])
def test_a_header_with_no_rows_has_no_pieces(tmp_path, text):
    assert probe(write(tmp_path / "a.csv", text), PLAIN).pieces == ()


def test_a_shifted_source_is_read_at_its_new_place(tmp_path):
    time, values = record()
    source = (
        probe(write(tmp_path / "a.csv", csv_text(time, values)), PLAIN).placed(shift=5).placed(shift=-START)
    )
    assert source.pieces[0][:2] == (0, 59 * STEP)
    assert read_span([source], ["SG1"], STEP, 3 * STEP, PLAIN).samples["SG1"].time.tolist() == [
        STEP,
        2 * STEP,
    ]


def test_the_token_of_an_array_is_the_one_that_stores_keep(tmp_path):
    np.savez(tmp_path / "a.npz", a=np.arange(500.0), fs=10)
    assert [piece.token for piece in probe(tmp_path / "a.npz", PLAIN).pieces] == [5732099986097423800]
