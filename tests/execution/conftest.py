import itertools

import pytest

from pipeline.execution import tasks
from pipeline.inventory import input_scan
from tests.execution.archives import CONFIG, Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site")


@pytest.fixture
def at_once(tmp_path):
    """The summary of one run on one file that holds all of x."""
    numbers = itertools.count()

    def run(x, config=CONFIG, **others):
        whole = Site(tmp_path / f"whole{next(numbers)}", config)
        whole.write("all.csv", x, **others)
        return whole.run()

    return run


@pytest.fixture
def opened(monkeypatch):
    """The names of the files that are probed or read, once for each time."""
    found = {"probed": [], "read": []}
    probe, read_span = input_scan.probe, tasks.read_span

    def probing(path, *rest, **options):
        found["probed"].append(path.rpartition("/")[2])
        return probe(path, *rest, **options)

    def reading(sources, *rest):
        found["read"] += [source.path.rpartition("/")[2] for source in sources]
        return read_span(sources, *rest)

    monkeypatch.setattr(input_scan, "probe", probing)
    monkeypatch.setattr(tasks, "read_span", reading)
    return found
