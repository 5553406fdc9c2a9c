"""Reading `watch`, [[tiers]] and [[events]]."""

from dataclasses import replace
from typing import Any

from models import Model
from sensitivity.errors import InputError, within
from studies.definition.events import Event
from studies.definition.file.options import options_of
from studies.definition.file.schema import StudyFile
from studies.definition.readings import Reading
from studies.definition.tiers import Tier


def interventions(file: StudyFile, model: Model) -> dict[str, Any]:
    """Those fields of a compartmental spec, and its model, which must know where events lead."""
    stated = {*file.fixed, *file.vary, *file.uncertain, *options_of(file).names}
    if file.policy == "tiers" and not (file.tiers and file.watch):
        raise InputError(
            'policy = "tiers" needs a formula such as watch = "incidence(I, 7)", and [[tiers]], '
            "each with above, below and beta"
        )
    if file.tiers and "policy" not in file.model_fields_set:
        raise InputError('[[tiers]] need policy = "tiers", above the first [section]')
    if file.events and file.dynamics == "agents":
        raise InputError('agents cannot follow [[events]]; use dynamics = "jump"')
    with within("watch"):
        watch = Reading.of(file.watch, model, stated) if file.watch else None
    tiers: list[Tier] = []
    for number, level in enumerate(file.tiers, 1):
        with within(f"[[tiers]] {number}"):
            tiers.append(Tier.of(level, model, tiers))
    events = []
    for number, entry in enumerate(file.events, 1):
        with within(f"[[events]] {number}"):
            events.append(Event.of(entry, model, stated))
    if events:
        model = replace(model, jumps=[move[:2] for each in events for move in each.moves])
    return {"model": model, "watch": watch, "tiers": tiers if watch else [], "events": events}
