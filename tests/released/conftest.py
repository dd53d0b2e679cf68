import pytest

from tests.released.projects import Projects


@pytest.fixture(scope="session")
def projects(tmp_path_factory):
    return Projects(tmp_path_factory.mktemp("released"))


@pytest.fixture(autouse=True)
def _wide_terminal(monkeypatch):
    """Keeps each option of --help on one line."""
    monkeypatch.setenv("COLUMNS", "400")
