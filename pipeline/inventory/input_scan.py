"""Scanning the input: from the stored file index to today's, opening only files that are new or changed."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from glob import has_magic
from itertools import chain
from typing import NamedTuple, Protocol, TypeVar

from pipeline.arrays import Samples
from pipeline.conditioning.recipe import columns_of
from pipeline.config import Project
from pipeline.errors import FatigueError
from pipeline.inventory.clock_check import ClockCheck
from pipeline.inventory.file_index import FileHeader, FileIndex, IndexedFile
from pipeline.inventory.file_names import is_named, namer, without_password
from pipeline.inventory.gone_files import GoneFiles
from pipeline.inventory.load_cases import LoadCases, lay_out_cases
from pipeline.inventory.sample_marks import SampleMarks, marks_of
from pipeline.records.faults import NoSampleRate, ServerFault, UnreadableFile
from pipeline.records.files.listing import Entry, is_folder, is_url, list_inputs, natural_key
from pipeline.records.files.opening import beginning
from pipeline.records.merging.placement import FileSpan, end_to_end, misfits
from pipeline.records.merging.span import SpanMoved, read_span
from pipeline.records.merging.traces import TimeConflict
from pipeline.records.probing.pieces import Known
from pipeline.records.probing.source import Source, probe
from pipeline.records.settings import ReadSettings
from pipeline.structure.patterns import matching

T = TypeVar("T")
_Probed = tuple[Source, tuple[int, int], SampleMarks | None] | UnreadableFile

_FILES_PER_TASK = 64
_PICO = 10**12
_OVERWRITTEN = (
    "it has no dates and was written afresh, so its new content replaces what was counted of it. "
    "To add to the record, give each file a name of its own."
)


class Pool(Protocol):
    """Runs functions side by side, and gives their results in order."""

    @property
    def workers(self) -> int: ...

    def run(self, calls: Sequence[Callable[[], T]]) -> list[T]: ...


class WantedColumns(NamedTuple):
    """The columns that a config names, and the patterns by which it chooses others."""

    names: list[str]
    patterns: list[str]

    def among(self, columns: Iterable[str]) -> list[str]:
        there = list(dict.fromkeys(columns))
        return list(dict.fromkeys(chain(self.names, *(matching(own, there) for own in self.patterns))))


def _probe_all(
    files: Sequence[tuple[str, Known, bool, WantedColumns | None]], settings: ReadSettings
) -> list[_Probed]:
    """Each file comes with the columns by which to mark its samples, if that is wanted."""
    found: list[_Probed] = []
    for path, known, exact, columns in files:
        try:
            source = probe(path, settings, known, exact=exact)
            head = (0, 0) if source.clock == "calendar" else beginning(path)
            found.append(
                (source, head, columns and marks_of(source, settings, columns.among(source.columns)))
            )
        except UnreadableFile as error:
            found.append(error)
        except NoSampleRate as error:
            found.append(UnreadableFile(path, str(error).removeprefix(f"{path}: ")))
    return found


class InputScan:
    """What one run knows of its input files. `forget` holds patterns of gone files to strike out."""

    def __init__(
        self,
        project: Project,
        old: FileIndex,
        pool: Pool,
        progress: Callable[[str, int, int], None],
        strict: bool = False,
        rebuild: bool = False,
        forget: Sequence[str] = (),
    ) -> None:
        self.config, self.old, self._pool, self._progress = project.config, old, pool, progress
        # A load case without one of its files would give too little damage per year.
        self.strict, self.forget = strict or bool(self.config.cases), forget
        self.settings = self.config.input.reading
        self.reading = self.settings.model_dump(mode="json", exclude_defaults=True)
        self.name_of = namer(project.folder)
        self.project, self.rebuild = project, rebuild
        self.patterns = [without_password(pattern) for pattern in self.config.input.files]
        self.stamp = old.stamp
        self.skipped: dict[str, str] = {}
        """Why each file that is left out could not be read, by its name."""
        self.cases: LoadCases | None = None
        self.forgotten: list[IndexedFile] = []
        """The files that this run strikes from the index."""
        self._headers = {header: number for number, header in enumerate(old.headers)}
        self._sources: dict[str, Source] = {}
        self._heads: dict[str, tuple[int, int]] = {}
        self._marks: dict[str, SampleMarks] = {}
        self._exact: set[str] = set()
        channels = self.config.channels.items()
        layers = project.written[1].layers if project.written else []
        patterns = [own.name for own in layers if own.reads_own_name]
        self._wanted = WantedColumns([own for item in channels for own in columns_of(*item)], patterns)
        self.columns: list[str] = []
        """Those that the channels read."""
        self._overwritten: list[str] = []

        cases = {f"cases.{name}": case.files for name, case in self.config.cases.items()}
        groups = cases or {"input": self.config.input.files}
        self._listed = {key: self._list(key, patterns) for key, patterns in groups.items()}
        self.entries = dict(chain.from_iterable(listed.items() for listed in self._listed.values()))
        trusted = self.reading == old.reading and not (rebuild or self.config.cases)
        self._known = {item.name: item for item in old.files if not item.gone} if trusted else {}
        self.fresh = {
            name
            for name, entry in self.entries.items()
            if (item := self._known.get(name)) is None or item.differs_from(entry) or self._is_moved(item)
        }
        """The names of the files that are new or have changed."""
        self.clocks = ClockCheck(self)
        unmarked = [item for item in self._known.values() if self._lacks_marks(item)]
        self.open(sorted(self.fresh.union(item.name for item in unmarked)))
        for item in (item for item in unmarked if item.name in self._marks and item.name not in self.fresh):
            self._known[item.name] = item._replace(**self._marks[item.name]._asdict())

    def _lacks_marks(self, item: IndexedFile) -> bool:
        """Format 1 kept none."""
        return not item.closing and item.name in self.entries and self.old.headers[item.header].dated

    def _shift(self, name: str) -> int:
        """The ns that `shift_times` adds to a file's stamps. The first pattern that names it counts."""
        shifts = self.config.input.shift_times.items()
        return next((round(shift * 1e6) * 1000 for pattern, shift in shifts if is_named(name, pattern)), 0)

    def _is_moved(self, item: IndexedFile) -> bool:
        return item.shift != self._shift(item.name) and self.old.headers[item.header].clock != "none"

    def _list(self, key: str, patterns: Sequence[str]) -> dict[str, Entry]:
        """A pattern may match nothing only if it once did: then its files were rotated away."""
        project = self.project
        entries = list_inputs(patterns, project.folder)
        for pattern in patterns:
            if without_password(pattern) in self.old.patterns and self._rotates(pattern):
                continue
            if not (entries if len(patterns) == 1 else list_inputs(pattern, project.folder)):
                raise FatigueError(
                    f"{project.name}: {key}.files: no file matches '{without_password(pattern)}'. "
                    f"Correct it; paths start from {project.folder}."
                )
        return {self.name_of(entry.path): entry for entry in entries}

    def _rotates(self, pattern: str) -> bool:
        """Whether it names files that come and go. An object store's folder ends with its last file."""
        if has_magic(pattern) or not is_url(pattern):
            return has_magic(pattern) or (self.project.folder / pattern).is_dir()
        inside = without_password(pattern).partition("://")[2].strip("/") + "/"
        if any(item.name.partition("://")[2].lstrip("/").startswith(inside) for item in self.old.files):
            return True
        try:
            return is_folder(pattern)
        except (OSError, ServerFault):
            return False

    def open(self, names: Iterable[str]) -> None:
        """Probe those of these files that have not been probed yet."""
        wanted = []
        for name in names:
            if name not in self._sources and name not in self.skipped:
                item = self._known.get(name)
                if item and item.exact:
                    self._exact.add(name)
                known = (
                    {token: (a - item.shift, b - item.shift) for a, b, token in item.pieces} if item else {}
                )
                marked = self.config.cases or (item and item.closing and name not in self.fresh)
                wanted.append(
                    (self.entries[name].path, known, name in self._exact, None if marked else self._wanted)
                )
        if not wanted:
            return
        size = max(1, min(_FILES_PER_TASK, len(wanted) // self._pool.workers))
        tasks = [wanted[first : first + size] for first in range(0, len(wanted), size)]
        calls = [partial(_probe_all, files, self.settings) for files in tasks]
        wave = 8 * self._pool.workers
        for first in range(0, len(calls), wave):
            self._progress("Looking at files", first * size, len(wanted))
            for found in chain.from_iterable(self._pool.run(calls[first : first + wave])):
                if isinstance(found, UnreadableFile):
                    self.skip(found)
                else:
                    name = self.name_of(found[0].path)
                    self._sources[name], self._heads[name], marks = found
                    if marks:
                        self._marks[name] = marks

    def skip(self, error: UnreadableFile) -> None:
        """Leave a file out of this run; a strict run stops instead."""
        if self.strict:
            raise error
        self.skipped[self.name_of(error.path)] = error.reason

    def settle(self, conflicts: Sequence[TimeConflict]) -> None:
        """Skip one file of each conflict; a strict run stops instead."""
        if conflicts and self.strict:
            raise conflicts[0]
        self.clocks.settle(conflicts)

    def counted_until(self, files: Iterable[IndexedFile]) -> dict[str, int]:
        """By path, the time up to which a file that has gone stands for the first rows of these."""
        found = {}
        for item in (item for item in files if item.name in self.clocks.counted_until):
            source, until = self._sources[item.name], self.clocks.counted_until[item.name]
            if until - item.start >= source.tick:  # Two files may divide the rows of one coarse stamp.
                found[source.path] = until
        return found

    def samples(self, files: Sequence[IndexedFile], column: str, start: int, end: int) -> Samples | None:
        """What these present files have of a column with start <= t < end. None if that cannot be read."""
        self.open(item.name for item in files)
        sources = {own.path: own for own in (self.source(i) for i in files if i.name not in self.skipped)}
        for _ in range(len(sources) + 1):
            try:
                return read_span(sources.values(), [column], start, end, self.settings).samples[column]
            except SpanMoved as moved:
                sources[moved.source.path] = moved.source
            except (UnreadableFile, TimeConflict):
                break
        return None

    def correct(self, source: Source) -> None:
        """Take the true span of a file whose rows are not in the order that its ends suggested."""
        name = self.name_of(source.path)
        if name in self._exact:
            self.skip(UnreadableFile(source.path, "it keeps changing while it is read. Run again later."))
        self._sources[name] = source.placed()
        self._exact.add(name)
        self.fresh.add(name)

    def source(self, item: IndexedFile) -> Source:
        return self._sources[item.name].placed(item.first_row, item.shift)

    def notes(self) -> dict[str, list[str]]:
        """What probing had to say of the files that are new or changed."""
        notes = {name: list(source.notes) for name, source in self._sources.items() if name in self.fresh}
        for name in self._overwritten:
            notes[name].append(_OVERWRITTEN)
        for name in self.clocks.notes.keys() & notes.keys():
            notes[name].append(self.clocks.notes[name])
        return notes

    def rewritten(self) -> list[IndexedFile]:
        """Dated files that have changed under their old names, as they were before."""
        names = sorted(self.fresh & self._known.keys() & self._heads.keys() - self.clocks.restamped)
        names = [name for name in names if not self._is_moved(self._known[name])]
        return [self._known[name] for name in names if self._known[name].pieces and not self._heads[name][0]]

    def _input(self, name: str, first_row: int = 0, shift: int = 0) -> IndexedFile:
        if not self.config.cases and self._sources[name].clock != "none":
            shift = self._shift(name)
        source, entry = self._sources[name].placed(first_row, shift), self.entries[name]
        header = FileHeader(tuple(source.columns.items()), source.clock, source.calendar)
        tick = max(source.tick - 1, 0)
        pieces = [(piece.start, piece.end + tick, piece.token) for piece in source.pieces]
        number = self._headers.setdefault(header, len(self._headers))
        step, exact = round(source.step * _PICO), name in self._exact
        place, head = (source.rows, step, first_row, shift), self._heads[name]
        marks = self._marks.get(name) or (self._known[name][-2:] if name in self._known else (0, 0))
        return IndexedFile(name, pieces, entry.size, entry.modified, number, *place, exact, *head, 0, *marks)

    def _begins_as(self, item: IndexedFile, earlier: IndexedFile) -> bool:
        head = (earlier.head_size, earlier.head)
        if not 0 < earlier.head_size < item.head_size:
            return bool(earlier.head_size) and (item.head_size, item.head) == head
        return beginning(self.entries[item.name].path, earlier.head_size) == head

    def file_index(self) -> FileIndex:
        """The files as they are now known. Call it again after `skip` or `correct`.

        From then on `project` and `config` have the channels that these files give.
        """
        self.stamp += 1
        if self.config.cases:
            files, self.cases = lay_out_cases(self.config, self._listed.values(), self._input)
        else:
            state = None
            while state != (state := (len(self.skipped), self.clocks.decisions)):
                files = self._present_and_gone()
        aside = dict(self.clocks.set_aside)
        index = FileIndex(files, list(self._headers), self.stamp, self.patterns, self.reading, aside)
        try:
            self.project = self.project.with_columns(index.columns if self.project.written else {})
        except FatigueError as error:
            unread = [f" Note that {file} was skipped: {why}" for file, why in self.skipped.items()]
            raise FatigueError(f"{error}{''.join(unread[:1])}") from None
        self.config = self.project.config
        return index

    def _present_and_gone(self) -> list[IndexedFile]:
        """The files of an archive, present and gone. Call this again if it has left a file out."""
        readable = (
            name for name in self.entries if name not in self.skipped and name not in self.clocks.set_aside
        )
        present = [self._input(name) if name in self.fresh else self._known[name] for name in readable]
        headers, same_reading = list(self._headers), self.reading == self.old.reading
        self.columns = self._wanted.among(column for header in headers for column, _ in header.columns)
        missed = GoneFiles(self.old, present, headers, self.columns, same_reading, self._begins_as)
        gone, self.forgotten = missed.gone(self.stamp, self.forget)
        gone = self._refuse_other_record(present, gone)
        gone, struck = self.clocks.without_struck(gone)
        moved = [item for item in self._known.values() if item.pieces and self._is_moved(item)]
        self.forgotten += struck + [
            item for item in moved if item.name in self._sources and item.name not in self.skipped
        ]
        self._require_rows(present, gone)
        if self.clocks.examine(present, gone, headers):
            return []
        self._overwritten = missed.overwritten()
        files = present + sorted(gone, key=lambda item: item.gone)  # As the ledger keeps them.
        filled = [item for item in files if item.pieces]
        odd, reason = misfits(
            [
                FileSpan(i.name, headers[i.header].clock, i.start, i.end, self.clocks.is_trusted(i.name))
                for i in filled
            ]
        )
        # Where the odd files are not few, or were counted once, nobody can tell which side is right.
        if odd and (2 * len(odd) >= len(filled) or {item.name for item in gone}.intersection(odd)):
            raise FatigueError(f"{odd[0]}: {reason}")
        for name in odd:
            self.skip(UnreadableFile(self.entries[name].path, reason))
        return self._end_to_end(files) if not odd and headers[filled[0].header].clock == "none" else files

    def _require_rows(self, present: list[IndexedFile], gone: list[IndexedFile]) -> None:
        """There must be rows, unless the files that had some were rotated away."""
        rotating = all(map(has_magic, self.config.input.files))
        rotated = not self.entries or (rotating and not any(item.name in self.entries for item in gone))
        if any(item.pieces for item in present) or (gone and rotated):
            return
        for name, reason in self.skipped.items():
            raise UnreadableFile(self.entries[name].path, reason)
        names = ", ".join(list(self.entries)[:3] or self.config.input.files)
        raise FatigueError(f"{names}: the record is empty: there are no rows of samples. Check the input.")

    def _refuse_other_record(self, present: list[IndexedFile], gone: list[IndexedFile]) -> list[IndexedFile]:
        """Files that a new pattern leaves out were not rotated away. A rebuild may drop those that remain."""
        if set(self.old.patterns) <= set(self.patterns):
            return gone
        left = [item for item in gone if item.gone == self.stamp and item.name not in self.entries]
        unlisted = [item for item in left if (self.project.folder / item.name).exists()]
        if unlisted and not self.rebuild:
            raise FatigueError(
                f"{self.project.name}: input.files changed, and leaves out {unlisted[0].name}, whose damage "
                "the store holds. List it again, use another --store, or count the listed files alone with "
                "--rebuild."
            )
        known = {item.name for item in self.old.files}
        if len(left) > len(unlisted) and known.isdisjoint(item.name for item in present):
            raise FatigueError(
                f"{self.project.name}: input.files changed, and names none of the store's files. For another "
                "record use another --store, or --rebuild --forget-missing. To go on with this one, keep "
                f"'{self.old.patterns[0]}' in the list for one run."
            )
        self.forgotten += unlisted
        dropped = {item.name for item in unlisted}
        return [item for item in gone if item.name not in dropped]

    def _end_to_end(self, files: list[IndexedFile]) -> list[IndexedFile]:
        """Files with no time follow each other by name, so one that grows moves all those after it."""
        ordered = sorted((item for item in files if item.pieces), key=lambda item: natural_key(item.name))
        lengths = [(item.rows, Fraction(item.step, 1000)) for item in ordered]
        places = {}
        for item, place in zip(ordered, end_to_end(lengths), strict=True):
            if place != (item.first_row, item.shift):
                if item.gone:
                    raise FatigueError(
                        f"{item.name}: this file has gone, and the files before it have changed in length, "
                        "so its stored damage has lost its place. Put it back, or drop it with --forget FILE."
                    )
                places[item.name] = place
        self.open(places)
        moved = places.keys() & self._sources.keys()
        return [self._input(item.name, *places[item.name]) if item.name in moved else item for item in files]
