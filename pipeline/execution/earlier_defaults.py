"""Checks whose default has been corrected since a store was made.

Where all input is there, the channel is simply computed again. Where some has gone, old and new damage must
not be added up and none may be lost. The check then keeps its earlier default throughout, and says so.
"""

import json
from collections.abc import Callable, Mapping

from pipeline.analysis.channel_job import ChannelJob
from pipeline.damage.check import Check
from pipeline.findings import Code, Finding
from pipeline.store.block_settings import holds_check
from pipeline.store.ledger import StoredChannel


def checks_to_keep(
    jobs: Mapping[str, ChannelJob],
    published: Mapping[str, StoredChannel],
    has_lost_input: Callable[[StoredChannel], bool],
) -> dict[str, Check]:
    """The config's checks, by name, that a channel with gone input has stored under their earlier
    defaults.
    """
    found = {}
    for channel, job in jobs.items():
        renamed = (stored for stored in published.values() if stored.columns == list(job.recipe.columns))
        for stored in [published[channel]] if channel in published else renamed:
            for name, check in job.checks.items():
                outdated = (
                    name not in found and check.earlier_keys() and not holds_check(stored.settings, check)
                )
                if (
                    outdated
                    and holds_check(stored.settings, check.with_earlier_keys())
                    and has_lost_input(stored)
                ):
                    found[name] = check
    return found


def earlier_default_finding(name: str, check: Check) -> Finding:
    keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in check.earlier_keys().items())
    fact = (
        f"check {name} is computed with {keys}, as its stored damage was, because files "
        "of that damage have gone. "
        "That default has since been corrected, and the damage may be too low"
    )
    remedy = (
        f"If it holds for your structure, set {keys} in [checks.{name}]. Otherwise put "
        "the files back, or start "
        "from those that remain with --rebuild --forget-missing."
    )
    return Finding.of(Code.EARLIER_DEFAULT, fact, remedy)
