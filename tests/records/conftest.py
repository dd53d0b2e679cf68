import pytest


@pytest.fixture
def small_pieces(monkeypatch):
    """Files of a few kB are cut into pieces as huge ones are."""
    monkeypatch.setattr("pipeline.records.formats.delimited.PIECE_BYTES", 700)
    monkeypatch.setattr("pipeline.records.formats.series.PIECE_ROWS", 16)
