"""The outcomes that a release got wrong in some studies, and so may have saved wrong values of."""

from collections.abc import Iterator

import numpy as np

from models import Transfer
from models.auxiliary import infection_history
from models.immunity import protected
from models.layout import layout_of
from models.regimes import Regimes
from models.strata import Stratified
from studies.definition.cautions import regimes_of, stated_in
from studies.definition.outcomes import reproduction
from studies.definition.study import Study

MARKS = {1: "as corrected after release 1", 2: " as corrected after release 2"}
UNDERFLOW = 600  # a fall by this power of e brings a few persons near to the least float
ROUNDING = 0.02  # of those infected on day 0: less than this moves a mean far less than its noise

Faults = Iterator[tuple[list[str], str]]  # some outcomes, and what was wrong with them


def marks(study: Study) -> dict[str, str]:
    """What each corrected outcome's definition ends in, which keeps the old values apart."""
    found: dict[str, str] = {}
    for release, faults in sorted(_corrected(study).items()):
        found |= {name: found.get(name, "") + MARKS[release] for name in faults}
    return found


def cause(study: Study, name: str, saved_definition: str) -> str:
    """Why saved values are not used: the rest of "they ..."."""
    for release, faults in _corrected(study).items():
        if name in faults and MARKS[release] not in saved_definition:
            return f"were wrong in release {release} ({faults[name]})"
    return "had another definition"


def _corrected(study: Study) -> dict[int, dict[str, str]]:
    if not study.spec.has("compartments") or study.options.axes:  # no release had options
        return {}
    return {
        release: {name: why for names, why in faults(study) for name in names}
        for release, faults in ((2, _of_release_2), (1, _of_release_1))
    }


def _of_release_1(study: Study) -> Faults:
    model, layout = study.model, layout_of(study.model)
    marked, mixed = infection_history(layout)
    if mixed or len(marked) + len(layout.states(model.shares)) < layout.size:
        yield ["ever_infected_percent"], "it counted everyone who was no longer susceptible"
    spared = {*model.compartments} - {*model.infected}
    seeded = (f"initial_{name}" for name in spared - {*model.shares})
    if any(study.known.get(name) or name in study.space.names for name in seeded) or any(
        flow.source in model.shares and flow.target in spared for flow in model.flows
    ):
        yield [*reproduction.OUTCOMES], "it took everyone as susceptible, whatever their immunity"
    if study.control.crossings:
        yield ["still_rising"], "it compared single days, and now compares whole cycles"


def _of_release_2(study: Study) -> Faults:
    regimes, stated, dynamics = regimes_of(study), stated_in(study), study.compartmental.dynamics
    everything = [*study.outcomes]
    if dynamics == "ode" and (regimes.slowest_exit() * regimes.values["days"] > UNDERFLOW).any():
        yield ["still_rising", "final_percent"], "an outbreak that had died away left noise"
    among = regimes.among_uninfected
    fed = {flow.target for flow in among} - {*study.model.shares}
    if any(isinstance(flow, Transfer) and flow.source in fed for flow in among):
        yield [*reproduction.OUTCOMES], "a transfer's source that began empty could never fill"
    if any(flow.input for flow in among):
        yield ["R_periodic", "max_stable_duty"], "it took pulses of vaccination at their mean"
    if "R0" in stated and any(regimes.shares[name].any() for name in protected(study.model)):
        yield everything, "setting R0 cancelled the immunity in `susceptible`"
    if dynamics in ("jump", "agents") and _was_rounded(regimes):
        yield everything, "the infected on day 0 were rounded, and are now drawn"
    if _was_shared_twice(regimes, stated):
        yield everything, "a stratum's own persons a day were multiplied by its share"


def _was_rounded(regimes: Regimes) -> bool:
    seeds = [x for name, x in regimes.seeds.items() if name in regimes.model.infected]
    return bool(np.any(sum(abs(x - x.round()) for x in seeds) > ROUNDING * sum(seeds)))


def _was_shared_twice(regimes: Regimes, stated: set[str]) -> bool:
    """Release 2 took only a transfer's bare parameter for a count, and no function's argument."""
    model = regimes.model
    if not isinstance(model, Stratified):
        return False
    transfers = [flow for flow in model.base.flows if isinstance(flow, Transfer)]
    bare = [flow for flow in transfers if flow.persons in model.counts.names]
    read = model.base.reads(*(flow for flow in transfers if flow not in bare)) & model.counts.names
    own = {f"{name}_{stratum}" for name in read for stratum in model.strata}
    return bool(own & stated or read & model.base.reads(*bare))
