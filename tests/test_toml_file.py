import pytest

from pipeline.errors import FatigueError
from pipeline.toml_file import read_toml

FORMS = {
    "lists": lambda depth: "a = " + "[" * depth + "]" * depth,
    "tables": lambda depth: "a = " + "{a = " * depth + "1" + "}" * depth,
    "keys": lambda depth: "a" + ".a" * depth + " = 1",
    "heading": lambda depth: "[a" + ' . "a"' * depth + "]",
}


@pytest.mark.parametrize("form", FORMS)
def test_nesting_has_a_limit_that_is_named(tmp_path, form):
    path = tmp_path / "a.toml"
    path.write_text(FORMS[form](20))
    assert list(read_toml(path)) == ["a"]
    for depth in (200, 100_000):
        path.write_text(FORMS[form](depth))
        with pytest.raises(FatigueError, match="nested more than 50 deep"):
            read_toml(path)
