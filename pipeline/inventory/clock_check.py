"""Which files a run leaves out or strikes from its index because of their clocks, and what it says of
them."""

import json
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from pipeline.arrays import NS, Samples
from pipeline.config import Config
from pipeline.findings import Code, Finding
from pipeline.inventory.file_index import FileHeader, FileIndex, IndexedFile, PieceSpan, SetAside
from pipeline.inventory.file_names import is_named, without_password
from pipeline.inventory.restamped import Deliveries, Restamped
from pipeline.inventory.sample_marks import UNKNOWN, closing_column, closing_of
from pipeline.json_form import Json
from pipeline.records.clock.name_stamps import is_pattern
from pipeline.records.faults import UnreadableFile
from pipeline.records.files.listing import Entry, natural_key
from pipeline.records.merging.strays import APART, Dated, Stray, find_strays, numbered_after
from pipeline.records.merging.traces import TimeConflict, is_step_back
from pipeline.records.names import some_of
from pipeline.timestamps import show_duration, show_time

_NAMED_STRAYS = 20


class Scanned(Protocol):
    """What the check needs of an `InputScan`."""

    config: Config
    old: FileIndex
    reading: Json
    columns: list[str]
    entries: dict[str, Entry]
    fresh: set[str]
    skipped: dict[str, str]

    def skip(self, error: UnreadableFile) -> None: ...

    def samples(self, files: Sequence[IndexedFile], column: str, start: int, end: int) -> Samples | None: ...


class ClockCheck:
    """Decisions hold for the rest of a run. Each is made on the files that the earlier ones have left."""

    def __init__(self, scan: Scanned) -> None:
        self.scan = scan
        self.decisions = 0
        """Rises whenever the files must be gone through again."""
        self.set_aside: dict[str, SetAside] = {}
        self.counted_until: dict[str, int] = {}
        """For a file that begins a little before a gone one ended, that end."""
        self.notes: dict[str, str] = {}
        """What is to be said of a new file, by its name."""
        self.restamped: set[str] = set()
        """The files whose stored samples have come again under other stamps."""
        self._before = {item.name: item for item in scan.old.files if not item.gone}
        self._struck: set[tuple[str, PieceSpan]] = set()
        self._present: dict[str, IndexedFile] = {}
        self._headers: Sequence[FileHeader] = ()
        self._strays: list[Finding] = []
        self._replaced: dict[str, str] = {}
        self._open: list[Finding] = []

    @property
    def findings(self) -> list[Finding]:
        found = [*self._strays[-_NAMED_STRAYS:], *self._open]
        if self._replaced:
            old, new = (
                sorted(set(own), key=natural_key) for own in zip(*self._replaced.items(), strict=True)
            )
            fact = (
                f"the samples of {some_of(old, 2)} came again under other stamps, in {some_of(new, 2)}. "
                "They are counted once, at their new time"
            )
            remedy = "Remove the old files if they are still there. To count both, list them in trust_times."
            found.append(Finding.of(Code.RESTAMPED, fact, remedy))
        return found

    def without_struck(self, gone: list[IndexedFile]) -> tuple[list[IndexedFile], list[IndexedFile]]:
        """The gone files whose stored time stays, and those whose time is dropped."""
        if not self._struck:
            return gone, []
        kept, struck = list[IndexedFile](), list[IndexedFile]()
        for item in gone:
            for files, wanted in ((kept, False), (struck, True)):
                if pieces := [own for own in item.pieces if ((item.name, own) in self._struck) == wanted]:
                    files.append(item.limited_to(pieces))
        return kept, struck

    def examine(self, present: list[IndexedFile], gone: list[IndexedFile], headers: list[FileHeader]) -> bool:
        """Whether something was decided, so that the files must be gone through again."""
        present, before = [item for item in present if item.pieces], self.decisions
        self._present, self._headers, self._open = {item.name: item for item in present}, headers, []
        for step in (self._keep_aside, self._find_strays, self._find_restamped, self._meet_gone):
            step(present, gone)
            if self.decisions != before:
                return True
        return False

    def is_trusted(self, name: str) -> bool:
        return any(is_named(name, pattern) for pattern in self.scan.config.input.trust_times)

    def _dated(self, files: list[IndexedFile]) -> list[IndexedFile]:
        used = [header.dated and bool(header.units(self.scan.columns)) for header in self._headers]
        return [item for item in files if used[item.header]]

    def _skip(self, name: str, reason: str) -> None:
        self.scan.skip(UnreadableFile(self.scan.entries[name].path, reason))
        self.decisions += 1

    def _put_aside(self, item: IndexedFile, rival: str, conflict: str = "") -> None:
        self.set_aside[item.name] = SetAside(rival, [item.size, item.modified, item.start], conflict)
        self.decisions += 1
        if conflict:
            choose = f" To count it in place of {rival}, remove that file and name it with --forget."
            self._skip(item.name, conflict + choose)
        else:
            self._replaced[item.name] = rival
            self.scan.fresh.discard(item.name)

    def _keep_aside(self, present: list[IndexedFile], gone: list[IndexedFile]) -> None:
        """What an earlier run set aside stays so, since the file that it gave way to may have gone."""
        scan = self.scan
        for name, aside in scan.old.set_aside.items() if scan.reading == scan.old.reading else ():
            if not (item := self._present.get(name)):
                continue
            rivals = [own for own in gone if own.name == aside.rival]
            there, same = (
                self._present.get(aside.rival),
                aside.version == [item.size, item.modified, item.start],
            )
            if aside.conflict:
                holds = any(own.start <= item.end and item.start <= own.end for own in rivals)
                holds |= same and bool(there) and aside.rival not in scan.fresh
            else:
                holds = same and bool(there or rivals) and not any(map(self.is_trusted, (name, aside.rival)))
            if holds:
                self._put_aside(item, aside.rival, aside.conflict)

    def _find_strays(self, present: list[IndexedFile], gone: list[IndexedFile]) -> None:
        files = self._dated(present + gone)
        stretches = [own for item in files for own in _stretches(item)]
        whole, before = sum(own.end - own.start for own in stretches), self.decisions
        for stray in find_strays(stretches, time.time_ns(), {item.name for item in self.scan.old.files}):
            if not (odd := [own for own in stray.files if not self.is_trusted(own.name)]):
                continue
            # The damage of gone files cannot be brought back, so much of it is never dropped unasked.
            small = 2 * sum(own.end - own.start for own in odd) < whole
            finding = _stray_finding(stray._replace(files=odd), small or not any(own.version for own in odd))
            by_name, decided = defaultdict(list), self.decisions
            for own in odd:
                by_name[own.name].append(own)
            for item in (item for item in files if item.name in by_name):
                spans = [own for own in by_name[item.name] if own.version == item.gone]
                if spans and not item.gone:
                    reason = f"it has a stray time, {show_time(spans[0].start, True)}: {stray.evidence}."
                    self._skip(item.name, f"{reason} Mend it, or name it in shift_times or trust_times.")
                    self._strike(self._before.get(item.name), spans)
                elif spans and small:
                    self._strike(item, spans)
                    self.decisions += 1
            (self._open if decided == self.decisions else self._strays).append(finding)
        if self.decisions != before:
            self._open.clear()

    def _strike(self, item: IndexedFile | None, spans: Sequence[Dated] | None = None) -> None:
        """Drop the stored time of a file, or that of its pieces in these spans."""
        for piece in item.pieces if item else ():
            if item and (spans is None or any(own.start <= piece[0] <= own.end for own in spans)):
                self._struck.add((item.name, piece))

    def _recency(self, item: IndexedFile) -> tuple[int, ...]:
        before = self._before.get(item.name)
        arrived = not item.gone and not (before and before.pieces and before.start == item.start)
        return item.name not in self.scan.old.set_aside, arrived, not item.gone, item.modified, item.start

    def _find_restamped(self, present: list[IndexedFile], gone: list[IndexedFile]) -> None:
        scan = self.scan
        # A file that was written anew has left only a part of its earlier self among the gone ones.
        whole = [
            before._replace(gone=item.gone)
            if item.gone > scan.old.stamp and (before := self._before.get(item.name))
            else item
            for item in gone
        ]
        files = [item for item in self._dated(present + whole) if not self.is_trusted(item.name)]
        deliveries = Deliveries(files, self._headers, scan.columns, self._recency, scan.fresh, scan.samples)
        found = list(deliveries.restamped()) if scan.fresh else []
        for old, new, _, _ in (own for own in found if own.whole):
            self._strike(old if old.gone else self._before.get(old.name))
            self.restamped.add(old.name)
            self._replaced[old.name] = new.name
            self.decisions += 1
            if not old.gone:
                self._put_aside(old, new.name)
        self._open += [_partly_restamped(own) for own in found if not own.whole][:1]

    def _meet_gone(self, present: list[IndexedFile], gone: list[IndexedFile]) -> None:
        """Judge the files that overlap a gone one, as far as possible as if that were still there."""
        self.counted_until = {}
        if not gone or self.scan.config.input.overlap != "error":
            return
        columns = [set(header.units(self.scan.columns)) for header in self._headers]
        starts, ends = np.array([(item.start, item.end) for item in present], np.int64).reshape(-1, 2).T
        reach = starts.min(initial=2**63 - 1)
        for earlier in (own for own in gone if own.end >= reach):
            near = (present[at] for at in np.flatnonzero((starts <= earlier.end) & (ends >= earlier.start)))
            sharing = [own for own in near if columns[own.header] & columns[earlier.header]]
            if not (later := min(sharing, key=lambda own: own.start, default=None)):
                continue
            if not is_step_back(earlier.start, earlier.end, later.start):
                self._judge_overlap(earlier, sharing, later.start <= earlier.start)
            elif columns[later.header] <= columns[earlier.header]:
                self.counted_until[later.name] = earlier.end

    def _judge_overlap(self, earlier: IndexedFile, sharing: list[IndexedFile], from_start: bool) -> None:
        """New files that contradict a gone one correct it, if they take its whole place under other names.

        Those that a logger has numbered on are its next files, and so are in conflict with it.
        """
        new = [own for own in sharing if own.name not in self._before and own.name not in self.set_aside]
        last = next((own for own in new if own.end >= earlier.end), None)
        if not last or not (column := self._disagreement(earlier, last)):
            return
        fact = (
            f"it overlaps {earlier.name}, which was counted and has gone, and '{column}' now has another "
            f"value at {show_time(earlier.end, True)}"
        )
        for item in new:
            if from_start and not numbered_after(earlier.name, last.name):
                self.notes[item.name] = f"{fact}. It was taken for a correction, and replaces that time"
            else:
                self._put_aside(item, earlier.name, f"{fact}. If clocks went back then, set timezone.")

    def _disagreement(self, earlier: IndexedFile, later: IndexedFile) -> str | None:
        """The column in which a file contradicts the last sample of one that has gone."""
        column = closing_column(earlier.closing, self.scan.columns)
        if not column or later.name == earlier.name or earlier.exact:
            return None
        units, step = (
            (self._headers[own.header].units([column]) for own in (earlier, later)),
            later.step // 1000,
        )
        if next(units) != next(units):
            return None
        found = self.scan.samples([later], column, earlier.end - step // 2, earlier.end + step // 2 + 1)
        marks = {closing_of(column, value) for value in found.values} if found else set()
        return column if marks and marks.isdisjoint({earlier.closing, UNKNOWN}) else None

    def settle(self, conflicts: Sequence[TimeConflict]) -> None:
        """Of two files that disagree, the one that was counted before stays, or else the earlier."""
        scan = self.scan
        names = {entry.path: name for name, entry in scan.entries.items()} if conflicts else {}
        cases = [
            (sorted((self._present[names[path]] for path in own.paths), key=self._claim), own)
            for own in conflicts
        ]
        cases.sort(key=lambda case: (case[0][0] is not case[0][1], *map(self._claim, case[0])))
        for (winner, loser), conflict in cases:
            if winner is not loser and self._start_alike(winner, loser):
                raise conflict
            if winner.name in scan.skipped or loser.name in scan.skipped:
                continue
            text = str(conflict).removeprefix(f"{conflict.paths[0]}: ")
            for path in conflict.paths:
                text = text.replace(path, names[path])
            if winner is loser:
                self._skip(loser.name, without_password(text))
            else:
                self._put_aside(loser, winner.name, without_password(text))
            if loser.name not in self._before:  # What gave way to it need no longer do so.
                for name in [
                    n for n, own in self.set_aside.items() if own.rival == loser.name and own.conflict
                ]:
                    del self.set_aside[name], scan.skipped[name]

    def _claim(self, item: IndexedFile) -> tuple[bool, bool, int, list[str | int]]:
        before = self._before.get(item.name)
        return not before, bool(before and before.differs_from(item)), item.start, natural_key(item.name)

    def _start_alike(self, one: IndexedFile, other: IndexedFile) -> bool:
        """Whether each seems to count from its own start. Then the config is at fault, and not one file."""
        start = self.scan.config.input.start or ""
        if self._headers[one.header].clock == "calendar" or start in ("name", "header") or is_pattern(start):
            return False
        return 2 * abs(one.start - other.start) <= max(one.end - one.start, other.end - other.start)


def _stretches(item: IndexedFile) -> Iterator[Dated]:
    (start, end, _), *others = sorted(item.pieces)
    for first, last, _ in others:
        if first - end > APART:
            yield Dated(start, end, item.name, item.gone)
            start = first
        end = max(end, last)
    yield Dated(start, end, item.name, item.gone)


def _stray_finding(stray: Stray, left_out: bool) -> Finding:
    names = list(dict.fromkeys(own.name for own in stray.files))
    start, end = min(own.start for own in stray.files), max(own.end for own in stray.files)
    fact = (
        f"the rows of {some_of(names, 3)} from {show_time(start, True)} are far from the rest of the record"
    )
    fact += f", and {stray.evidence}. "
    name = json.dumps(names[0], ensure_ascii=False)
    if not left_out:
        fact += "They still count, since they have gone and are much of the record"
        remedy = f"Drop them with --forget, or accept them with trust_times = [{name}] under [input]."
    elif all(own.version for own in stray.files):
        fact += "They have gone, and what was stored of them is dropped"
        remedy = "To count them, put them back with corrected stamps, or with shift_times or trust_times set."
    else:
        fact += "They are not counted"
        shift = f"{stray.shift / NS:.15g} s" if stray.shift else "... s"
        remedy = (
            f'Correct the stamps, or under [input] move each file with shift_times = {{{name} = "{shift}"}} '
            f"or accept it with trust_times = [{name}]."
        )
    return Finding.of(Code.STRAY_TIME, fact, remedy).during(start, end, True)


def _partly_restamped(found: Restamped) -> Finding:
    fact = (
        f"{found.new.name} begins with the samples of {found.old.name}, "
        f"{show_duration(abs(found.offset) / NS)} "
        f"{'later' if found.offset > 0 else 'earlier'}, but not all of them have come again. Both are counted"
    )
    return Finding.of(Code.RESTAMPED, fact, "Deliver the rest, or remove the wrong file and --forget it.")
