"""The growth ratios as a dict. New code calls `growth_of` in beam_growth.py."""

from dataclasses import asdict

from pipeline.damage.beam_growth import BeamGrowth


def growth_ratios(life_used: float) -> dict[str, float]:
    return asdict(BeamGrowth.at(life_used))
