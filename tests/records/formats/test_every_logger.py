"""What holds for every format of a logger or simulator: whole, in archives, growing and damaged."""

import gzip
import re
import tracemalloc

import numpy as np
import pytest

from pipeline.errors import FatigueError
from pipeline.records.probing.inspection import inspect_file
from pipeline.records.probing.source import probe
from pipeline.records.settings import ReadSettings
from tests.records.formats.writers import DATED, write_bladed, write_gtsdf, write_hawc2_binary, write_tob3
from tests.records.helpers import START, STEP, Read, of_record, write

ROWS, COPIES = 240, 6
VALUES = np.random.default_rng(1).integers(-400, 400, 3 * ROWS) / 4
PLAIN = ReadSettings()


def times(writer, count):
    return (START if writer in DATED else 0) + STEP * np.arange(count)


def in_mpa(read):
    return read.values / {"MPa": 1, "N/m^2": 1e6}[read.unit]


def test_an_archive_is_the_record_that_was_written(tmp_path, writer):
    for number, name in enumerate("cab"):
        writer(tmp_path / name, 12 * number, VALUES[ROWS * number : ROWS * (number + 1)])
    read = Read(tmp_path, "SG1")
    assert read.time.tolist() == times(writer, 3 * ROWS).tolist()
    np.testing.assert_allclose(in_mpa(read), VALUES, rtol=1e-7)
    assert (len(read.sources), read.notes) == (3, "")


def test_files_are_read_from_gzip_and_laid_end_to_end(tmp_path, writer):
    for number in range(2):
        writer(tmp_path / str(number), 0, VALUES[ROWS * number : ROWS * (number + 1)])
    for path in list(tmp_path.iterdir()):
        write(path.with_name(f"{path.name}.gz"), gzip.compress(path.read_bytes()))
        path.unlink()
    read = Read(tmp_path, "SG1", time="none", sample_rate=20)
    assert read.time.tolist() == (STEP * np.arange(2 * ROWS)).tolist()
    np.testing.assert_allclose(in_mpa(read), VALUES[: 2 * ROWS], rtol=1e-7)


def test_the_zone_moves_a_loggers_dates_only(tmp_path, writer):
    read = Read(writer(tmp_path / "a", 0, VALUES[:ROWS]), "SG1", timezone="+02:00")
    assert read.time[0] == (START - 7200 * 10**9 if writer in DATED else 0)


def test_a_cut_leaves_the_first_samples_and_their_tokens(tmp_path, writer):
    path = writer(tmp_path / "a", 0, VALUES[:ROWS])
    whole, tokens = path.read_bytes(), {piece.token for piece in probe(path, PLAIN).pieces}
    if writer is write_gtsdf:  # HDF5 cannot be read in part.
        with pytest.raises(FatigueError, match="cut short"):
            Read(write(path, whole[:-101]))
        return
    read = Read(write(path, whole[:-101]), "SG1")
    assert 180 < len(read.time) < ROWS
    assert read.time.tolist() == times(writer, len(read.time)).tolist()
    np.testing.assert_allclose(in_mpa(read), VALUES[: len(read.time)], rtol=1e-7)
    assert "cut short" in read.notes
    *kept, last = [piece.token for piece in read.sources[0].pieces]
    assert set(kept) <= tokens - {last}


def test_from_init_to_a_life_while_the_last_file_grows(tmp_path, fatigue, writer):
    square = np.tile([-100.0, 100.0], ROWS // 2)
    last = [writer(tmp_path / f"data{number}", 12 * number, square) for number in range(2)][-1]
    whole, config = last.read_bytes(), tmp_path / "a.toml"
    assert fatigue("init", tmp_path / "data*", "-o", config).code == 0
    started = (
        config.read_text().partition("[checks.concrete]")[0].replace('# permanent = "-9', 'permanent = "0')
    )
    config.write_text(started + '[checks.concrete]\ncurve = "en1992-bars"\ngamma_m = 1\n')
    # One format of each way of storing also runs again, when its file is whole.
    for size in (-101, None) if writer in (write_tob3, write_hawc2_binary, write_bladed) else (-101,):
        write(last, whole[:size])
        done = fatigue("run", config, "--json").json
        (samples,), result = [channel["samples"] for channel in done["channels"].values()], of_record(done)
        assert samples == 2 * ROWS if size is None else ROWS <= samples < 2 * ROWS
        # Half cycles of 200 MPa, on the curve through 162.5 MPa at a million cycles with the slope 5
        damage = (samples - 1) / 2 * (200 / 162.5) ** 5 / 1e6
        assert result["damage"] == pytest.approx(damage, rel=1e-6)
        life = (1 / damage - 1) * samples / 20 / 31_557_600
        assert result["remaining_life_years"] == pytest.approx(life, rel=0.01)


def outcome(path):
    """Return a file's summary or its one-line message, within 40 MB."""
    tracemalloc.start()
    try:
        return inspect_file(str(path), PLAIN)
    except FatigueError as error:
        return str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 40e6


def damaged_copies(content, rng, count):
    numbers = list(re.finditer(rb"\d+", content[:1500]))
    for _ in range(count):
        yield content[: rng.integers(len(content))]
        garbled = np.frombuffer(content, np.uint8).copy()
        garbled[rng.integers(min(len(content), rng.choice([300, 10**4])), size=3)] = rng.integers(256, size=3)
        yield garbled.tobytes()
        at = rng.integers(min(len(content), 700))
        yield content[:at] + b"\xff\xff\xff\x7f" + content[at + 4 :]
        if numbers:
            number = numbers[rng.integers(len(numbers))]
            yield content[: number.start()] + b"9" * rng.choice([9, 18]) + content[number.end() :]


def test_damage_gives_a_summary_or_a_message_that_names_the_file(tmp_path, writer):
    path, rng = writer(tmp_path / "a", 0, VALUES[:48]), np.random.default_rng(7)
    inspect_file(str(path), PLAIN)
    for victim in sorted(tmp_path.iterdir()):
        whole = victim.read_bytes()
        for content in damaged_copies(whole, rng, COPIES):
            write(victim, content)
            if isinstance(found := outcome(path), str):
                assert found.startswith(str(path))
                assert "\n" not in found
            else:
                assert all(channel.samples <= len(whole) + 2000 for channel in found.channels)
        write(victim, whole)


def test_no_cut_gives_other_values(tmp_path, writer):
    path, rng = writer(tmp_path / "a", 0, VALUES[:48]), np.random.default_rng(8)
    for victim in sorted(tmp_path.iterdir()):
        whole = victim.read_bytes()
        for size in [*rng.integers(len(whole), size=COPIES), *range(len(whole) - 12, len(whole))]:
            write(victim, whole[:size])
            try:
                read = Read(path, "SG1")
            except FatigueError:
                continue
            assert read.time.tolist() == times(writer, len(read.time)).tolist()
            np.testing.assert_allclose(in_mpa(read), VALUES[: len(read.time)], rtol=1e-7)
        write(victim, whole)
