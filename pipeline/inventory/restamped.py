"""Samples that have been delivered again under corrected stamps, and signals that merely repeat."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Floats, Ints, Samples
from pipeline.inventory.file_index import FileHeader, IndexedFile
from pipeline.inventory.sample_marks import UNKNOWN, opening_of
from pipeline.records.merging.strays import counts_on
from pipeline.records.reader import HEAD_ROWS
from pipeline.spans import Spans, spans_of, without

_COMPARED_ROWS = 1 << 20


class Restamped(NamedTuple):
    """The samples of `old` begin again in `new`, `offset` ns later."""

    old: IndexedFile
    new: IndexedFile
    offset: int
    whole: bool
    """Whether all of them have come again."""


@dataclass(frozen=True)
class Deliveries:
    """Dated files, present and gone. Two that open with the same telling samples give an offset, and other
    files are then looked for at that offset, so that the new files may be cut differently.
    """

    files: Sequence[IndexedFile]
    headers: Sequence[FileHeader]
    columns: Sequence[str]
    recency: Callable[[IndexedFile], tuple[int, ...]]
    """Of two deliveries, the corrected one sorts last."""
    fresh: Collection[str]
    samples: Callable[[Sequence[IndexedFile], str, int, int], Samples | None]

    def restamped(self) -> Iterator[Restamped]:
        alike = defaultdict(list)
        for item in self.files:
            if item.opening > 0:
                alike[item.opening].append(item)
        pairs = defaultdict(list)
        # Samples that come three times or more are a signal that repeats.
        for old, new in (sorted(same, key=self.recency) for same in alike.values() if len(same) == 2):
            if old.start != new.start:
                pairs[new.start - old.start].append((old, new))
        for offset, same in pairs.items():
            if (column := self._column(same[0][1])) and not self._goes_on(same, column):
                yield from self._at_offset(same, offset, column)

    def _column(self, item: IndexedFile) -> str | None:
        return next(iter(self.headers[item.header].units(self.columns)), None)

    @cached_property
    def _extents(self) -> Ints:
        return np.array([(item.start, item.end) for item in self.files]).T

    def _between(self, start: int, end: int, column: str) -> list[IndexedFile]:
        near = (
            self.files[at]
            for at in np.flatnonzero((self._extents[0] <= end) & (self._extents[1] >= start)).tolist()
        )
        return [item for item in near if self.headers[item.header].units([column])]

    def _goes_on(self, pairs: list[tuple[IndexedFile, IndexedFile]], column: str) -> bool:
        """Whether the copies only continue the record, as those of a test programme do."""
        old, new = min(pairs, key=lambda pair: pair[0].start)
        if new.start <= old.end or any(one.name == other.name for one, other in pairs):
            return False
        before = [item for item in self._between(old.start, new.start, column) if item is not new]
        if any(item.end >= new.start for item in before):
            return False
        last = max(before, key=lambda item: item.end)
        return counts_on(last.name, new.name) or not len(
            without(spans_of(old.start, new.start), _cover(before))
        )

    def _at_offset(
        self, pairs: list[tuple[IndexedFile, IndexedFile]], offset: int, column: str
    ) -> Iterator[Restamped]:
        """The pairs, and from them onwards and backwards each neighbour whose samples have moved as well."""
        due: list[tuple[IndexedFile, IndexedFile | None]] = list(pairs)
        seen, newest = (
            {id(item) for pair in pairs for item in pair},
            min(self.recency(new) for _, new in pairs),
        )
        while due:
            old, new = due.pop()
            near = self._between(old.start + offset, old.end + offset, column)
            # What came with the old delivery is not part of the new one.
            holders = [own for own in near if own is new or self._is_later(own, old, newest)]
            if not (found := self._found_again(old, new, holders, offset, column)):
                continue
            yield found
            reach = old.end - old.start + 2 * old.step // 1000
            for other in self._between(old.start - reach, old.end + reach, column):
                if id(other) not in seen and self.recency(other) < newest:
                    seen.add(id(other))
                    due.append((other, None))

    def _is_later(self, item: IndexedFile, old: IndexedFile, new: tuple[int, ...]) -> bool:
        """Whether a file's delivery is nearer to the `new` one than to that of `old`."""
        own, before = self.recency(item), self.recency(old)
        place = next((at for at, (a, b) in enumerate(zip(before, new, strict=True)) if a != b), 0)
        return own > before and (own[:place] > before[:place] or 2 * own[place] > before[place] + new[place])

    def _found_again(
        self, old: IndexedFile, new: IndexedFile | None, holders: list[IndexedFile], offset: int, column: str
    ) -> Restamped | None:
        present, step = [own for own in holders if not own.gone], old.step // 1000
        if not any(own.name in self.fresh for own in present):
            return None
        start, end = old.start + offset, min(old.end, old.start + _COMPARED_ROWS * step) + offset + 1
        again = self.samples(present, column, start, end)
        if not again or not len(again.time) or _repeats(again.values):
            return None
        if not new and not (old.opening and old.opening == opening_of(column, again.values)):
            return None
        if not old.gone:
            before = self.samples([old], column, start - offset, end - offset)
            size = min(len(before.values), len(again.values)) if before else 0
            if not before or not np.allclose(before.values[:size], again.values[:size], 1e-6, 0, True):
                return None
        moved = spans_of(*(np.array(old.pieces)[:, :2].T + offset))
        same_end = bool(new and new.closing == old.closing > UNKNOWN)
        whole = same_end or not len(without(moved, _cover(holders)))
        return Restamped(old, new or min(present, key=lambda own: own.start), offset, whole)


def _cover(files: Sequence[IndexedFile]) -> Spans:
    """Their time, without the steps between them."""
    return spans_of([own.start for own in files], [own.end + 2 * own.step // 1000 for own in files])


def _repeats(values: Floats) -> bool:
    """Whether the first samples come again among these."""
    places = np.arange(1, len(values) - HEAD_ROWS + 1)
    for row in range(min(HEAD_ROWS, len(values))):
        places = places[np.isclose(values[places + row], values[row], 1e-6, 1e-9, True)]
    return bool(places.size)
