"""Keeping what was simulated when the joint draws, such as a posterior's, are replaced."""

from collections.abc import Mapping, Sequence

from sensitivity.experiment.runs import RULES, Run
from sensitivity.space import Space, Steps

Draws = Mapping[str, Sequence[float]]


def joint_draws(space: Space) -> Draws:
    return {x.name: x.values for x in space.uncertain if isinstance(x, Steps) and x.table}


def part_by_draws(runs: list[Run], space: Space, draws: Draws) -> tuple[list[Run], list[Run]]:
    """The runs that are in use, and those that were placed at draws of another table."""
    rows, places = set(zip(*draws.values(), strict=True)), [space.names.index(x) for x in draws]
    present: list[Run] = []
    earlier: list[Run] = []
    for run in runs:
        drawn = bool(draws) and run.origin in ("sobol", *RULES)
        gone = drawn and tuple(run.point[i] for i in places) not in rows
        (earlier if gone else present).append(run)
    return present, earlier
