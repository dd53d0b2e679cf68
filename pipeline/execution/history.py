"""A config set against what a store already holds: the channels to build on, and what cannot change."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline.analysis.channel_job import ChannelJob
from pipeline.arrays import NS, Mask
from pipeline.columns import Table
from pipeline.config import Config
from pipeline.damage.check import CheckDescription
from pipeline.errors import FatigueError
from pipeline.execution.earlier_defaults import checks_to_keep, earlier_default_finding
from pipeline.execution.open_channels import OpenChannel, choose_stored, open_channel
from pipeline.execution.plan import input_of
from pipeline.findings import Code, Finding
from pipeline.inventory.file_index import FileIndex
from pipeline.results.stored import StoredResults
from pipeline.results.summary import Summary
from pipeline.store.block_files import BlockFiles
from pipeline.store.blocks import ChannelBlocks
from pipeline.store.manifest import Manifest
from pipeline.store.stored_channel import StoredChannel
from pipeline.store.zarr_groups import DamagedStore


def last_summary(store: Path, manifest: Manifest) -> Summary | None:
    """That of the results before this run, if there are any that can be read."""
    with suppress(DamagedStore):
        return StoredResults(store, manifest).summary if manifest.results else None
    return None


def described_checks(summary: Summary | None) -> list[CheckDescription]:
    return list(summary.checks.values()) if summary else []


@dataclass
class OpenChannels:
    config: Config
    """As it is applied, which may differ from what was asked for; the `findings` then say so."""
    channels: list[OpenChannel] = field(default_factory=list)
    others: dict[str, StoredChannel] = field(default_factory=dict)
    """The stored channels that the config does not have. They stay, in case they come back."""
    findings: list[Finding] = field(default_factory=list)


def open_channels(
    config: Config,
    jobs: Mapping[str, ChannelJob],
    index: FileIndex,
    stored: Mapping[str, StoredChannel],
    files: BlockFiles,
) -> OpenChannels:
    def gone(channel: StoredChannel) -> tuple[Table, Mask]:
        rows = ChannelBlocks(files, channel, ()).rows()
        return rows, input_of(index, channel, rows["block"], rows["stamp"]).gone

    def only_damage_left(channel: StoredChannel) -> bool:
        rows, lost = gone(channel)
        return bool((lost & (rows["pack"] < 0) & (rows["rows"] > 0)).any())

    chosen = {name: choose_stored(config, name, job, index, stored) for name, job in jobs.items()}
    before = {name: stored[key] for name, key in chosen.items() if key is not None}
    kept = checks_to_keep(jobs, before, only_damage_left)
    findings = [earlier_default_finding(name, check) for name, check in kept.items()]
    checks = config.checks | {name: check.with_earlier_keys() for name, check in kept.items()}
    segmentation, length = config.segmentation, round(config.segmentation.block * NS)
    if any(own.block != length for own in before.values()):
        bound = {own.block for own in before.values() if gone(own)[1].any()}
        if len(bound) > 1:
            raise FatigueError(
                "segmentation.block: the stored channels have blocks of different lengths, and files of both "
                "have gone. Keep those of each length in a store of their own."
            )
        if (length := next(iter(bound), length)) != round(segmentation.block * NS):
            segmentation = segmentation.model_copy(update={"block": length / NS})
            fact = (
                f"segmentation.block stays at {length / NS:g} s, as the store has such blocks "
                "whose files have gone"
            )
            findings.append(Finding.of(Code.EARLIER_SETTINGS, fact, "Set it back, or start another --store."))
    opened = OpenChannels(
        config.model_copy(update={"checks": checks, "segmentation": segmentation}), findings=findings
    )
    for name, job in jobs.items():
        job = replace(job, checks=opened.config.checks_of(name) or job.checks, segmentation=segmentation)
        own = before[name] if name in before and before[name].block == length else None
        opened.channels.append(open_channel(opened.config, name, job, index, own, files))
    for key, channel in stored.items():
        if key not in chosen.values():  # One whose name another gauge has taken is set aside.
            opened.others[f"{key} (until scan {index.stamp})" if key in jobs else key] = channel
    return opened


def require_known(names: Sequence[str], others: Mapping[str, StoredChannel], config: Config) -> None:
    """The channels to forget must have left the config."""
    for name in names:
        if name in config.channels:
            raise FatigueError(
                f"--forget-channel {name}: the config still has this channel. Remove it first."
            )
        if name not in others:
            known = (
                f"It holds these that the config does not: {', '.join(others)}."
                if others
                else "It holds only those of the config."
            )
            raise FatigueError(f"--forget-channel {name}: the store has no such channel. {known}")
