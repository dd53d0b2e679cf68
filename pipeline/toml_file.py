"""Settings files, as editors really save them."""

import codecs
import re
import tomllib
from pathlib import Path

from pipeline.errors import FatigueError
from pipeline.json_form import Json

MAX_DEPTH = 50
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")
"""A key of so many dotted parts. The parser's memory grows with the square of their number."""


def _is_deep(value: object, depth: int = 0) -> bool:
    inside = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return depth > MAX_DEPTH or any(_is_deep(item, depth + 1) for item in inside)


def read_bytes(path: Path, kind: str) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise FatigueError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise FatigueError(f"{path}: {error.strerror}. Give the path of a readable {kind}.") from None


def text_of(raw: bytes) -> str:
    """Text in UTF-8, UTF-16 or the Windows code page, with any line ends."""
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text)


def read_toml(path: Path) -> Json:
    """The keys of a TOML file."""
    text = text_of(read_bytes(path, "TOML file"))
    try:
        if not _LONG_KEY.search(text) and not _is_deep(keys := tomllib.loads(text)):
            return keys
    except RecursionError:
        pass
    except tomllib.TOMLDecodeError as error:
        if stray := re.search(r"(?m)^[^\n#\"']*\N{NO-BREAK SPACE}", text):
            line = text.count("\n", 0, stray.start()) + 1
            raise FatigueError(f"{path}: line {line} has a no-break space. Type its spaces anew.") from None
        raise FatigueError(
            f'{path}: this is not valid TOML: {error}. Put text and units in quotes, as in "35 GPa", '
            "and write paths with forward slashes."
        ) from None
    raise FatigueError(
        f"{path}: its lists or tables are nested more than {MAX_DEPTH} deep, which is the limit. "
        "Check its brackets and dots."
    )
