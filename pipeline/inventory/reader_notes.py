"""What readers had to say of files, such as rows they dropped, kept from night to night."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

_KEPT_OF_A_KIND = 50


class Note(NamedTuple):
    file: str
    text: str
    first: int | None = None
    """The blocks that were being read; none for a note on the whole file."""
    last: int | None = None


def _kind(text: str) -> str:
    return re.sub(r"\d[\d,.]*", "#", text)


class Notes:
    """Of each kind of note the latest are kept whole, and the earlier ones as a number."""

    def __init__(self, stored: Mapping[str, Any]) -> None:
        self._notes = dict.fromkeys(Note(*row) for row in stored.get("latest", ()))
        self._earlier = Counter[str](stored.get("earlier", {}))

    def renew(self, probed: Mapping[str, Iterable[str]], dirty: Collection[int]) -> None:
        """Take the notes of new and changed files, and forget those that reading them will repeat."""
        for note in [note for note in self._notes if note.file in probed]:
            if (
                note.first is None
                or note.last is None
                or any(b in dirty for b in range(note.first, note.last + 1))
            ):
                del self._notes[note]
        self.add(Note(file, text) for file, texts in probed.items() for text in texts)

    def add(self, notes: Iterable[Note]) -> None:
        self._notes |= dict.fromkeys(notes)

    def _by_kind(self) -> dict[str, list[Note]]:
        kinds: dict[str, list[Note]] = {}
        for note in self._notes:
            kinds.setdefault(_kind(note.text), []).append(note)
        return kinds

    def dump(self) -> dict[str, Any]:
        kinds = self._by_kind()
        cut = Counter({kind: len(notes) - _KEPT_OF_A_KIND for kind, notes in kinds.items()})
        latest = [note for notes in kinds.values() for note in notes[-_KEPT_OF_A_KIND:]]
        return {"latest": latest, "earlier": dict(self._earlier + +cut)}

    def listed(self) -> list[dict[str, str]]:
        return [{"file": note.file, "note": note.text} for note in self.dump()["latest"]]

    def warnings(self) -> list[str]:
        """One line for each kind of note."""
        lines = []
        for kind, notes in self._by_kind().items():
            more = len(notes) - 1 + self._earlier[kind]
            lines.append(
                f"{notes[-1].file}: {notes[-1].text}" + (f" ({more:,} more like this)" if more else "")
            )
        return lines
