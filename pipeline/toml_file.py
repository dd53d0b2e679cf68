"""Settings files, as editors really save them."""

import codecs
import tomllib
from pathlib import Path

from pipeline.errors import FatigueError
from pipeline.json_form import Json


def read_toml(path: Path) -> Json:
    """The keys of a TOML file in UTF-8, UTF-16 or the Windows code page."""
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        raise FatigueError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise FatigueError(f"{path}: {error.strerror}. Give the path of a readable TOML file.") from None
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FatigueError(
            f'{path}: this is not valid TOML: {error}. Put text and units in quotes, as in "35 GPa", '
            "and write paths with forward slashes."
        ) from None
