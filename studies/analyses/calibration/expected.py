"""What a simulator expects on each row of the reports, before any fraction or noise."""

from collections.abc import Mapping, Sequence

import numpy as np

from studies.definition.observations import Observation
from studies.simulation.simulator import Series, Simulator
from studies.simulation.trajectories import series_of


def expected_of(
    simulator: Simulator, reports: Sequence[Observation], given: Mapping[str, np.ndarray]
) -> tuple[list[np.ndarray], dict[int, str]]:
    """[draw, row] for each report, and why draws failed. `given` holds parameters [draw]."""
    days = np.unique(np.concatenate([[each.starts, each.ends] for each in reports], 1))
    wanted = [Series(each.sources, each.kind == "incidence") for each in reports]
    batch, found = series_of(simulator, given, wanted, days), []
    for report, path in zip(reports, batch.series, strict=True):
        values = path[:, days.searchsorted(report.ends)]
        if report.kind == "incidence":
            values -= path[:, days.searchsorted(report.starts)]
        found.append(values if report.kind == "expected" else values.clip(0))
    return found, batch.failures
