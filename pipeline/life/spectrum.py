"""The names that api.py imports. New code calls `reliability` in spectrum_reliability.py."""

from pipeline.json_form import Json
from pipeline.life.limit_state import LimitState
from pipeline.life.spectrum_reliability import MethodSettings as MethodSettings
from pipeline.life.spectrum_reliability import reliability


def assess_spectrum(state: LimitState, methods: MethodSettings) -> Json:
    keys = state.settings.model_dump() | methods.model_dump(exclude_unset=True)
    loads = {"permanent": state.permanent, "static": state.static}
    return reliability(state.cycles, state.check.curve, repeats=state.repeats, **loads, **keys)
