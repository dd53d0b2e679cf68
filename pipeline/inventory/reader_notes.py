"""What readers had to say of files, such as rows they dropped, kept from night to night."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from pipeline.findings import Finding
from pipeline.records.faults import reading_finding

_KEPT_OF_A_KIND = 50


class ReaderNote(NamedTuple):
    file: str
    text: str
    first: int | None = None
    """The blocks that were being read; none for a note on the whole file."""
    last: int | None = None


def _kind(text: str) -> str:
    """Notes that differ only in their numbers are of one kind."""
    return re.sub(r"\d[\d,.]*", "#", text)


class ReaderNotes:
    """Of each kind of note the latest are kept whole, and the earlier ones as a number."""

    def __init__(self, latest: Iterable[ReaderNote] = (), earlier: Mapping[str, int] | None = None) -> None:
        self._notes, self._earlier = dict.fromkeys(latest), Counter[str](earlier)

    def renew(self, probed: Mapping[str, Iterable[str]], dirty: Collection[int]) -> None:
        """Take the notes of new and changed files, and forget those that reading them will repeat."""
        for note in [note for note in self._notes if note.file in probed]:
            if note.first is None or any(block in dirty for block in range(note.first, (note.last or 0) + 1)):
                del self._notes[note]
        self.add(ReaderNote(file, text) for file, texts in probed.items() for text in texts)

    def add(self, notes: Iterable[ReaderNote]) -> None:
        self._notes |= dict.fromkeys(notes)

    def _by_kind(self) -> dict[str, list[ReaderNote]]:
        kinds: dict[str, list[ReaderNote]] = {}
        for note in self._notes:
            kinds.setdefault(_kind(note.text), []).append(note)
        return kinds

    def trimmed(self) -> tuple[list[ReaderNote], dict[str, int]]:
        """What a store keeps: the latest notes, and by kind the number of earlier ones."""
        kinds = self._by_kind()
        cut = Counter({kind: len(notes) - _KEPT_OF_A_KIND for kind, notes in kinds.items()})
        return [note for notes in kinds.values() for note in notes[-_KEPT_OF_A_KIND:]], self._earlier + +cut

    def findings(self) -> Iterator[Finding]:
        """One for each kind of note."""
        for kind, notes in self._by_kind().items():
            more = len(notes) - 1 + self._earlier[kind]
            yield reading_finding(notes[-1].file, notes[-1].text + f" ({more:,} more like this)" * bool(more))
