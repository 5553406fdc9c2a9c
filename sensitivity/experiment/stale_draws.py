"""Keeping what was simulated when the joint draws, such as a posterior's, are replaced."""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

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


def shelve(path: Path) -> Path:
    """Move a file aside, whole, where its runs cannot share an experiment with new ones."""
    names = (path.with_stem(f"{path.stem}_earlier_{i}") for i in count(1))
    return path.rename(next(name for name in names if not name.exists()))
