"""Which stored blocks each channel of the config builds on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pipeline.analysis.channel_job import ChannelJob
from pipeline.analysis.editing import Rescaling
from pipeline.arrays import Ints, Mask
from pipeline.columns import Table
from pipeline.config import Config
from pipeline.inventory.file_index import FileIndex
from pipeline.spans import Spans, touching, union, widened
from pipeline.store.block_files import BlockFiles
from pipeline.store.block_rows import NO_SETTINGS
from pipeline.store.block_settings import BlockSettings, differing, fingerprint
from pipeline.store.blocks import ChannelBlocks
from pipeline.store.stored_channel import StoredChannel


def keys_in(column: Ints) -> set[int]:
    """The numbers in a column in which they come in long runs."""
    return {*column[:1].tolist(), *column[1:][column[1:] != column[:-1]].tolist()}


@dataclass
class OpenChannel:
    """A channel's job with its stored blocks, whatever settings those were made with."""

    name: str
    job: ChannelJob
    blocks: ChannelBlocks
    settings: BlockSettings
    changed_keys: list[str]
    """Those of the config that differ from the last run's."""

    def earlier(self, key: int) -> BlockSettings:
        return self.blocks.stored.settings[str(key)]

    def rescaling(self, key: int) -> Rescaling:
        """From the stress under those settings to today's."""
        response = self.job.recipe.response
        steady = float(response.at(np.zeros(1)).real[0]) if response else 1.0
        return self.settings.rescaling(self.earlier(key), steady)

    def forgotten_since(self, key: int) -> Spans:
        return union([self.blocks.stored.forgotten[self.earlier(key).forgotten :]])

    def touched(self, spans: Spans, block: Ints) -> Mask:
        length = self.job.block_ns
        return touching(widened(spans, self.job.recipe.gauge_margin), block * length, (block + 1) * length)

    def outdated(self, block: Ints, assessed: Ints) -> Mask:
        """Which of these blocks, `assessed` under those settings, would have other damage today."""
        found: Mask = assessed == NO_SETTINGS
        for key in keys_in(assessed) - {NO_SETTINGS, self.settings.key}:
            spans = union([self.settings.outdates(self.earlier(key)), self.forgotten_since(key)])
            found |= (assessed == key) & self.touched(spans, block)
        return found

    def measured_otherwise(self, rows: Table) -> Mask:
        """Which of the blocks with these rows would have other samples today."""
        found = np.zeros(len(rows["block"]), np.bool_)
        for key in keys_in(rows["measured"]) - {self.settings.key}:
            found |= (rows["measured"] == key) & self.touched(
                self.settings.remeasures(self.earlier(key)), rows["block"]
            )
        return found

    def tidied(self) -> StoredChannel:
        """What the ledger is to hold of it, without the settings and originals that no block needs."""
        rows, stored = self.blocks.rows(columns=("original", "measured", "assessed")), self.blocks.stored
        used = keys_in(rows["original"])
        originals = [name if place in used else "" for place, name in enumerate(stored.originals)]
        if any(originals):
            return replace(stored, originals=originals)
        keys = {*keys_in(rows["measured"]), *keys_in(rows["assessed"]), self.settings.key}
        settings = {key: own for key, own in stored.settings.items() if int(key) in keys}
        return replace(stored, settings=settings, originals=[])


def choose_stored(
    config: Config, name: str, job: ChannelJob, index: FileIndex, stored: Mapping[str, StoredChannel]
) -> str | None:
    """The stored channel that is most like this one, so that a channel keeps its history under a new name,
    and a second one on the same gauge starts with it."""
    settings = BlockSettings.of(config, name, job, index.reading, [], 0)

    def likeness(key: str) -> tuple[bool, ...]:
        last = stored[key].latest
        same = last.reads_as(settings, len(job.recipe.gauges))
        # Its own name counts most, unless the channel of that name read another gauge.
        return (
            same,
            key == name,
            last.measuring == settings.measuring,
            last.keys == settings.keys,
            key not in config.channels,
        )

    best = max(stored, key=likeness, default=None)
    return best if best is not None and any(likeness(best)[:2]) else None


def open_channel(
    config: Config,
    name: str,
    job: ChannelJob,
    index: FileIndex,
    before: StoredChannel | None,
    files: BlockFiles,
) -> OpenChannel:
    """Add today's settings and checks to those that the blocks stored `before` have had."""
    recipe, stored = job.recipe, before or StoredChannel(job.block_ns)
    checks, names = list(stored.checks), list[str | None]([None] * len(stored.checks))
    in_use = before.latest.checks if before else []
    for own, check in job.checks.items():
        free = (
            n for n in (*in_use, *range(len(checks))) if names[n] is None and checks[n] == fingerprint(check)
        )
        if (place := next(free, None)) is None:
            checks, names, place = [*checks, fingerprint(check)], [*names, None], len(checks)
        names[place] = own
    places = [place for place, own in enumerate(names) if own is not None]
    settings = BlockSettings.of(config, name, job, index.reading, places, len(stored.forgotten))
    known = {key: own.resolved(recipe.unit, index.calendar) for key, own in stored.settings.items()}
    known.pop(str(settings.key), None)

    changed = settings.changed_keys(before.latest, name) if before else []
    old, new = [n for n in in_use if n not in places], [n for n in places if n not in in_use]
    if before and len(old) == len(new):
        changed += [
            f"checks.{names[b]}.{key}"
            for a, b in zip(old, new, strict=True)
            for key in differing(checks[a], checks[b])
        ]
    elif before and new:
        changed.append(f"channels.{name}.checks")
    stored = replace(stored, settings=known | {str(settings.key): settings}, checks=checks)
    columns = list(dict.fromkeys([*stored.columns, *recipe.columns]))
    stored = replace(stored, columns=columns, margin=max(stored.margin, recipe.margin))
    return OpenChannel(name, job, ChannelBlocks(files, stored, names), settings, changed)
