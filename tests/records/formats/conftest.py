import pytest

from tests.records.formats.writers import DATED, SIMULATED


@pytest.fixture(params=DATED + SIMULATED, ids=lambda writer: writer.__name__.removeprefix("write_"))
def writer(request, monkeypatch):
    """Each format's writer in turn. Its files are read in several parts, as huge ones are."""
    if "uff" in request.param.__name__:
        pytest.importorskip("pyuff")
    monkeypatch.setattr("pipeline.records.formats.decoded.PART_BYTES", 1000)
    return request.param
