"""What has become of the files that a store knew: renamed, corrected, or gone with their damage kept."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from pipeline.errors import FatigueError
from pipeline.inventory.file_index import FileHeader, FileIndex, IndexedFile, PieceSpan
from pipeline.inventory.file_names import is_named


@dataclass(frozen=True)
class GoneFiles:
    """Compares the files that are `present` with those of the `old` index."""

    old: FileIndex
    present: list[IndexedFile]
    headers: list[FileHeader]
    columns: Collection[str]
    """Those that the channels read."""
    same_reading: bool
    begins_as: Callable[[IndexedFile, IndexedFile], bool]
    """Whether a present file begins as an earlier one did."""

    def gone(self, stamp: int, forget: Sequence[str]) -> tuple[list[IndexedFile], list[IndexedFile]]:
        """The pieces that the old index knew and no present file holds: those to keep, and to forget."""
        by_name = {item.name: item for item in self.present}
        missed = [item for item in self.old.files if by_name.get(item.name) is not item and item.pieces]
        holders = self.present if missed else []
        if self.old.timeless:  # Then equal content is the same samples only if it has come under a new name.
            known = {item.name for item in self.old.files if not item.gone}
            holders = [item for item in holders if item.name not in known]
        tokens = {token for item in holders for _, _, token in item.pieces}
        found = []
        for item in missed:
            lost = [piece for piece in item.pieces if piece[2] not in tokens]
            if lost := self._not_corrected(item, lost, by_name.get(item.name)):
                found.append(item.limited_to(lost)._replace(gone=item.gone or stamp))
        found, forgotten = _sorted_out(found, forget)
        if self.old.timeless:
            self._refuse_successors([item for item in found if item.gone == stamp], holders)
        return found, forgotten

    def _not_corrected(
        self, item: IndexedFile, lost: list[PieceSpan], heir: IndexedFile | None
    ) -> list[PieceSpan]:
        """A file of the same name corrects the pieces whose time and columns it still has.

        One that does not, such as a logger's file that was started afresh, has lost them. Without dates, a
        file that starts where it did is a new version of itself, whatever its length.
        """
        if not (heir and heir.pieces):
            return lost
        before, now = self.headers[item.header], self.headers[heir.header]
        if before.units(self.columns).keys() - now.units(self.columns).keys() and before.clock != "none":
            return lost
        slack = item.step // 2000
        first, last = heir.start - slack, heir.end + slack
        if before.clock == "none" or not (self.same_reading or item.gone):
            return []
        if before.clock == "relative" and first <= item.start:
            return []
        return [(start, end, token) for start, end, token in lost if start < first or end > last]

    def _refuse_successors(self, gone: list[IndexedFile], arrivals: list[IndexedFile]) -> None:
        for item in gone:
            for arrival in arrivals:
                if self.begins_as(arrival, item):
                    raise FatigueError(
                        f"{arrival.name} begins as {item.name} did, which has gone. Files with no time "
                        "would be counted twice: name each file that it replaces with --forget FILE."
                    )

    def overwritten(self) -> list[str]:
        """Files with no dates whose earlier content has been replaced, not added to."""
        before = {item.name: item for item in self.old.files if item.head_size and not item.gone}
        changed = [item for item in self.present if (own := before.get(item.name)) and own.differs_from(item)]
        return [item.name for item in changed if not self.begins_as(item, before[item.name])]


def _sorted_out(
    gone: list[IndexedFile], forget: Sequence[str]
) -> tuple[list[IndexedFile], list[IndexedFile]]:
    for pattern in forget:
        if pattern != "*" and not any(is_named(item.name, pattern) for item in gone):
            example = f", such as {gone[-1].name}" if gone else ""
            raise FatigueError(f"--forget {pattern}: no such file has gone. {len(gone):,} have{example}.")
    kept, forgotten = list[IndexedFile](), list[IndexedFile]()
    for item in gone:
        (forgotten if any(is_named(item.name, pattern) for pattern in forget) else kept).append(item)
    return kept, forgotten
