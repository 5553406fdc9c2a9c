"""What can be asked of a simulation. A new outcome is one more entry."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from studies.parameters import POLICIES

if TYPE_CHECKING:
    from torch import Tensor

    from studies.simulation import Simulation


@dataclass(frozen=True)
class Outcome:
    label: str
    words: str  # as it stands in a sentence
    of: "Callable[[Simulation], Tensor]"
    bounds: tuple[float, float] = (0, math.inf)
    unit: str = ""
    policies: tuple[str, ...] = POLICIES


PERCENT = (0, 100), "%"
PERIODIC = "fpsp", "outer_loop"
OUTCOMES = {
    "peak_percent": Outcome(
        "Peak infected (% of population)", "the peak", lambda s: 100 * s.solution.peak, *PERCENT
    ),
    "peak_day": Outcome("Day of the peak", "the day of the peak", lambda s: s.solution.peak_day),
    "still_rising": Outcome(
        "Still rising at the horizon", "still_rising", lambda s: s.still_rising, (0, 1)
    ),
    "deaths_percent": Outcome(
        "Deaths (% of population)", "the death toll", lambda s: s.percent(s.model.dead), *PERCENT
    ),
    "final_percent": Outcome(
        "Infected at the horizon (% of population)",
        "the share infected at the horizon",
        lambda s: s.percent(s.model.infected),
        *PERCENT,
    ),
    "ever_infected_percent": Outcome(
        "Ever infected (% of population)",
        "the share ever infected",
        lambda s: s.percent(set(s.model.compartments) - set(s.model.shares)),
        *PERCENT,
    ),
    "open_fraction": Outcome(
        "Share of days open after the release",
        "the share of open days",
        lambda s: s.open_fraction,
        (0, 1),
    ),
    "released_day": Outcome(
        "Day of the release", "the day of the release", lambda s: s.released_day
    ),
    "final_X": Outcome(
        "Open days per period at the horizon",
        "the final X",
        lambda s: s.final_X[0],
        policies=PERIODIC,
    ),
    "duty_cycle": Outcome(
        "X / T at the horizon", "the duty cycle", lambda s: s.duty_cycle, (0, 1), policies=PERIODIC
    ),
    "R_average": Outcome(
        "R of the averaged system",
        "R_average",
        lambda s: s.R_average,
        policies=(*PERIODIC, "constant"),
    ),
    "R_periodic": Outcome(
        "R of the switched system",
        "R_periodic",
        lambda s: s.R_periodic,
        policies=(*PERIODIC, "constant"),
    ),
    "max_stable_duty": Outcome(
        "Largest stable duty cycle",
        "the largest stable duty cycle",
        lambda s: s.max_stable_duty,
        (0, 1),
        policies=PERIODIC,
    ),
}
