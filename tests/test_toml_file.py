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


def test_old_line_ends_and_spaces_from_a_web_page(tmp_path):
    path = tmp_path / "a.toml"
    path.write_bytes(b"a = 1\rb = 2\r\n")
    assert read_toml(path) == {"a": 1, "b": 2}
    path.write_bytes("a = '35\xa0GPa'\nb =\xa02\n".encode())
    with pytest.raises(FatigueError, match="line 2 has a no-break space"):
        read_toml(path)
