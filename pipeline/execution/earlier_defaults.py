"""Checks whose default has been corrected since a store was made.

Where there are raw files or turning points, the channel is simply computed again. Where both are lacking, an
upgrade must not turn exact damage into an estimate unasked. The check then keeps its earlier default
throughout, and says so.
"""

import json
from collections.abc import Callable, Mapping

from pipeline.analysis.channel_job import ChannelJob
from pipeline.damage.check import Check
from pipeline.findings import Code, Finding
from pipeline.store.block_settings import fingerprint
from pipeline.store.stored_channel import StoredChannel


def checks_to_keep(
    jobs: Mapping[str, ChannelJob],
    stored: Mapping[str, StoredChannel],
    only_damage_left: Callable[[StoredChannel], bool],
) -> dict[str, Check]:
    """The config's checks, by name, that such a channel has stored under their earlier defaults."""
    found = {}
    for channel, own in stored.items():
        for name, check in jobs[channel].checks.items():
            outdated = name not in found and check.earlier_keys() and not _holds(own, check)
            if outdated and _holds(own, check.with_earlier_keys()) and only_damage_left(own):
                found[name] = check
    return found


def _holds(stored: StoredChannel, check: Check) -> bool:
    return fingerprint(check) in [stored.checks[place] for place in stored.latest.checks]


def earlier_default_finding(name: str, check: Check) -> Finding:
    keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in check.earlier_keys().items())
    fact = (
        f"check {name} is computed with {keys}, as its stored damage was, because files "
        "of that damage have gone. "
        "That default has since been corrected, and the damage may be too low"
    )
    remedy = (
        f"If it holds for your structure, set {keys} in [checks.{name}]. Otherwise put "
        "the files back, or set the corrected value, for which that damage is then estimated."
    )
    return Finding.of(Code.EARLIER_DEFAULT, fact, remedy)
