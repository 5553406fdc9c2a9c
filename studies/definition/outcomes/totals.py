"""Shares of the population at the horizon."""

from collections.abc import Iterable

from policies.lazy import Tensor
from studies.definition.outcomes.outcome import PERCENT, Outcome, Simulated


def _percent(run: Simulated, compartments: Iterable[str]) -> Tensor:
    return 100 * run.system.weights(compartments) @ run.final


OUTCOMES = {
    "deaths_percent": Outcome(
        "Deaths (% of population)",
        "the death toll",
        lambda run: _percent(run, run.model.dead),
        *PERCENT,
        wave=1,
        applies=lambda study: study.model.dead,
    ),
    "final_percent": Outcome(
        "Infected at the horizon (% of population)",
        "the share infected at the horizon",
        lambda run: _percent(run, run.model.infected_people),
        *PERCENT,
        wave=1,
    ),
    "ever_infected_percent": Outcome(
        "Ever infected (% of population)",
        "the share ever infected",
        lambda run: 100 * run.system.total(run.system.auxiliary.ever_infected) @ run.final,
        *PERCENT,
        wave=1,
        traced=True,
    ),
}
