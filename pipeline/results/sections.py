"""The results of rings and rosettes, whose angles are channels."""

from collections.abc import Mapping, Sequence

from pipeline.conditioning.settings import BlendSettings
from pipeline.results.summary import ChannelRecord, NoData, Result, SectionPlace, WorstAngle


def section_place(blend: BlendSettings | None) -> SectionPlace | None:
    if not blend or blend.angle is None:
        return None
    kind, _, name = blend.group.partition(".")
    return SectionPlace(
        "rings" if kind == "rings" else "rosettes", name, blend.angle, list(blend.gauge_angles)
    )


def worst_angles(
    results: Sequence[Result | NoData], channels: Mapping[str, ChannelRecord], kind: str
) -> dict[str, list[WorstAngle]]:
    """By the name of each ring or rosette, the angle with the most observed damage for each check and
    method."""
    found: dict[str, dict[tuple[str, str], WorstAngle]] = {}
    for result in results:
        if (place := channels[result.channel].section) and place.kind == kind:
            worst, key = found.setdefault(place.name, {}), (result.check, result.method)
            if isinstance(result, Result) and (
                key not in worst or result.damage > worst[key].damage * (1 + 1e-9)
            ):
                worst[key] = WorstAngle(
                    result.check, result.method, place.angle, result.damage, result.channel, result.of_record
                )
    return {name: list(worst.values()) for name, worst in found.items()}
