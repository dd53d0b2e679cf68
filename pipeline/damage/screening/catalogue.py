"""The rule sets by name, and what they take over from a check's curve."""

import numpy as np

from pipeline.curves.base import Curve
from pipeline.damage.load_factors import LoadFactors
from pipeline.damage.screening import aci, earlier, eurocode, tno, worst_cycle
from pipeline.damage.screening.rules import Loading, Rules
from pipeline.errors import FatigueError, faults_in, suggest
from pipeline.json_form import Json

RULE_SETS: dict[str, type[Rules]] = {
    model.name: model
    for model in (
        tno.TnoLevels,
        tno.TnoBarLevels,
        eurocode.En1992Rules,
        eurocode.En1992RulesOf2023,
        eurocode.En1992BarRules,
        eurocode.En1992BarRulesOf2023,
        eurocode.En1992Shear,
        aci.Aci215,
        aci.Aci215Bars,
        aci.Aci215Tendons,
        aci.Aci215Bond,
        aci.Aci357Shear,
        earlier.Dnv1977Rules,
        earlier.Fip1985,
        earlier.Gtg15,
        earlier.DutchBridges1988,
        worst_cycle.WorstCycle,
    )
}

FACTS = ("f_ck", "diameter", "mandrel")
"""The parameters that mean the same in every source. Factors and details do not."""


def rule_set(entry: str | Json, curve: Curve) -> Rules:
    """The rules named by `entry`, a name or a table with `rules` and parameters.

    The rules of a curve's own source take over all its parameters; others take only the facts.
    """
    given = {"rules": entry} if isinstance(entry, str) else dict(entry)
    name = given.pop("rules", None)
    if not isinstance(name, str) or name not in RULE_SETS:
        fault = 'a table needs rules = "NAME"' if name is None else f"unknown rule set '{name}'"
        raise FatigueError(f"screening: {fault}. {suggest(str(name), RULE_SETS)}")
    model = RULE_SETS[name]
    keys = [key for key in model.model_fields if name == curve.about.screening or key in FACTS]
    inherited = {key: value for key in keys if (value := getattr(curve, key, None)) is not None}
    if "f_cd_fat" in inherited:
        inherited = {"f_cd_fat": inherited["f_cd_fat"]}
    if "f_cd_fat" in given:
        inherited = {}
    place = f"screening '{name}' (its keys go in a table, {{ rules = \"{name}\", ... }})"
    rules = model.parse(inherited | given, place)
    nothing = np.empty(0)
    with faults_in(place):  # A trial finds what is missing now, not after a night's run.
        if not rules.judge(Loading(nothing, nothing, nothing, curve, 0.0, 1.0, LoadFactors(), nothing)):
            raise FatigueError("these rules have no criterion for this detail and curve; leave them out")
    return rules
