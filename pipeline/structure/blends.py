"""The channels that are made from gauges with their own calibrations: rings, rosettes and sums of terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pipeline.conditioning.settings import BlendSettings, Conditioning, GaugeSettings
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.json_form import Json
from pipeline.settings import Settings
from pipeline.structure.expansion import with_defaults
from pipeline.structure.loads import STRESS_KEYS, LoadConditioning
from pipeline.structure.sections import GaugeLayout, Ring, Rosette

C = TypeVar("C", bound=Conditioning)
L = TypeVar("L", bound=LoadConditioning)

_OF_GAUGES = set(Conditioning.model_fields) - {"column", "combine", "scf"}
"""The keys that a ring or a sum hands down to its gauges."""
SECTIONS: dict[str, type[GaugeLayout]] = {"rings": Ring, "rosettes": Rosette}


class _Weight(Settings):
    weight: float = 1.0


def _tables(keys: Mapping[str, Any], name: str) -> dict[str, Json]:
    given = keys.get(name) or {}
    if not isinstance(given, Mapping) or not all(isinstance(own, Mapping) for own in given.values()):
        raise FatigueError(f"{name}: give a table for each, as in [{name}.NAME].")
    return {str(key): dict(own) for key, own in given.items()}


def angle_name(section: str, angle: float) -> str:
    whole, _, fraction = f"{angle:g}".partition(".")
    return f"{section}@{whole:0>3}{'.' * bool(fraction)}{fraction}"


@dataclass(frozen=True)
class Blender:
    """Makes channels and loads of a config's `keys`."""

    keys: Mapping[str, Any]

    def __post_init__(self) -> None:
        for name, table in _tables(self.keys, "gauges").items():
            if stray := table.keys() & {"combine", "scf"}:
                raise FatigueError(
                    f"gauges.{name}.{min(stray)}: this belongs to the channel that uses the gauge."
                )
            GaugeSettings.check_part(
                {key: own for key, own in table.items() if own is not False}, f"gauges.{name}"
            )

    def _gauge(self, name: str, shared: Json, own: Json, place: str) -> GaugeSettings:
        table = with_defaults(own, with_defaults(_tables(self.keys, "gauges").get(name, {}), shared))
        return GaugeSettings.parse(
            {key: value for key, value in table.items() if value is not False}, f"{place}: gauge {name}"
        )

    def channel(self, name: str, table: Any, kind: type[C], place: str) -> Any:
        """A channel's table with the keys of its gauge, or as a sum of terms, or else as it is."""
        if not isinstance(table, Mapping):
            return table
        gauges, terms = _tables(self.keys, "gauges"), table.get("combine")
        if not terms and (gauge := str(table.get("column") or name)) in gauges:
            return {key: own for key, own in with_defaults(gauges[gauge], table).items() if own is not False}
        if not isinstance(terms, Mapping) or not any(
            isinstance(own, Mapping) or str(key) in gauges for key, own in terms.items()
        ):
            return table
        if stray := table.keys() & {"zero", "recalibrations"}:
            raise FatigueError(f"{place}.{min(stray)}: each term has its own calibration, so give it there.")
        shared, rest = _split(table)
        made, weights = {}, []
        for key, given in terms.items():
            own = dict(given) if isinstance(given, Mapping) else {"weight": given}
            if weight := _Weight.parse({"weight": own.pop("weight", 1.0)}, f"{place}.combine.{key}").weight:
                made[str(key)] = self._gauge(str(key), shared, own, f"{place}.combine")
                weights.append(weight)
        if not made:
            raise FatigueError(f"{place}: combine needs a column with a weight other than 0.")
        return kind.parse(rest, place).with_blend(BlendSettings(place, made, None, tuple(weights)))

    def sections(self, kind: type[C], load_kind: type[L]) -> tuple[dict[str, C], dict[str, L]]:
        """A channel for each angle of each ring and rosette, and the loads of rings with a section."""
        channels, loads = {}, dict[str, L]()
        for place, name, section, blend, rest in self._sections(kind):
            channel = kind.parse(rest, place)
            for number, angle in enumerate(section.angles):
                at = blend._replace(weights=section.weights(angle), angle=angle, leads=not number)
                scf = channel.scf * (section.scf_at(angle) or 1.0)
                if (own := angle_name(name, angle)) in channels or own in (self.keys.get("channels") or ()):
                    raise FatigueError(f"{place}: there is another channel '{own}'. Rename one of the two.")
                channels[own] = channel.model_copy(update={"scf": scf}).with_blend(at)
            if isinstance(section, Ring):
                loads |= self._ring_loads(name, section, blend, rest, load_kind)
        return channels, loads

    def _ring_loads(
        self, name: str, ring: Ring, blend: BlendSettings, channel_keys: Json, kind: type[L]
    ) -> dict[str, L]:
        keys = {key: own for key, own in channel_keys.items() if key not in (*STRESS_KEYS, "scf")}
        keys |= {"slopes": ring.slopes} if ring.slopes else {}
        loads = {}
        for part, (unit, weights) in ring.loads.items():
            if (own := f"{name}.{part}") in (self.keys.get("loads") or ()):
                raise FatigueError(f"{blend.group}: there is another load '{own}'. Rename one of the two.")
            load = kind.parse(keys | {"load_unit": unit}, blend.group)
            loads[own] = load.with_blend(blend._replace(weights=weights, leads=False))
        return loads

    def _sections(self, kind: type[C]) -> list[tuple[str, str, GaugeLayout, BlendSettings, Json]]:
        found = []
        for group, model in SECTIONS.items():
            for name, table in _tables(self.keys, group).items():
                place, known = (
                    f"{group}.{name}",
                    [*model.model_fields, *(kind.model_fields.keys() - {"column", "combine"})],
                )
                for key in (key for key in table if key not in known):
                    raise FatigueError(f"{place}: unknown key '{key}'. {suggest(key, known)}")
                if isinstance(table.get("scf"), Mapping) and model is Ring:
                    table["scf_by_angle"] = table.pop("scf")
                section = model.parse(
                    {key: table.pop(key) for key in model.model_fields if key in table}, place
                )
                with faults_in(place):
                    shared, rest = _split(with_defaults(table, self.keys.get("channel_defaults") or {}))
                gauges = {key: self._gauge(key, shared, {}, place) for key in section.gauges}
                found.append(
                    (
                        place,
                        name,
                        section,
                        BlendSettings(
                            place, gauges, section.design, (), gauge_angles=(*section.gauges.values(),)
                        ),
                        rest,
                    )
                )
        return found


def _split(table: Mapping[str, Any]) -> tuple[Json, Json]:
    """The keys for the gauges, and those for the channels that are made from them."""
    given = {key: own for key, own in table.items() if own is not False and key != "combine"}
    return {key: given[key] for key in given if key in _OF_GAUGES}, {
        key: given[key] for key in given if key not in _OF_GAUGES
    }
