"""What a release had that is no longer there, in words."""

from collections import defaultdict


def lost_facts(released, now):
    for place, facts in released.items():
        if place not in now:
            yield f"{place}: lost altogether"
        elif lost := [fact for fact in facts if fact not in now[place]]:
            new = [fact for fact in now[place] if fact not in facts]
            yield f"{place}: lost {lost}" + (f"; new there: {new}" if new else "")


def lost_order(released, now):
    """New columns may stand anywhere. The released ones keep their order among themselves."""
    for place, facts in released.items():
        kept = [fact for fact in now.get(place, ()) if fact in facts]
        for was, found in zip((fact for fact in facts if fact in kept), kept, strict=True):
            if was != found:
                yield f"{place}: {found} now comes before {was}"
                break


def lost_absences(released, now):
    """A key that a command gives only in some situations must not turn up as null in the others.

    Readers write `row.get("reliability", {})`, which null breaks. Places are "command, situation: path".
    """

    def family(place):
        document, _, path = place.partition(": ")
        return document.partition(",")[0], path

    def keys(facts):
        return {fact.rpartition(":")[0] for fact in facts}

    known = defaultdict(set)
    for place, facts in released.items():
        known[family(place)] |= keys(facts)
    for place, facts in released.items():
        for key in sorted(known[family(place)] - keys(facts)):
            if f"{key}:null" in now.get(place, ()):
                yield f"{place}: {key} was absent, and is now null"
