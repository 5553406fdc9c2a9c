"""What the page can start from: a study, with a value for each of its inputs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sensitivity.space import Input, Space, Steps
from studies.analyses.calibration import informed, report_points
from studies.definition.study import Study


@dataclass(frozen=True)
class Start:
    study: Study  # with nothing varied: each input is fixed at a typical value
    inputs: Mapping[str, Input]  # the axes and the priors, as they were written
    uncertain: tuple[str, ...]
    reports: pd.DataFrame  # from `report_points`
    model: str  # as a study file in any folder would name it

    @classmethod
    def of(cls, written: Study, out: Path) -> "Start":
        """A study with reports is calibrated here, once, unless `out` holds its posterior."""
        study = informed(written, out)
        meant = written.control.axes
        typical = {meant.get(name, name): x for name, x in _typical(study.space).items()}
        held = replace(study, space=Space(), observations=(), fixed=typical | {**study.fixed})
        inputs = {meant.get(item.name, item.name): item for item in written.space.inputs}
        uncertain = tuple(item.name for item in study.space.uncertain)
        return cls(held, inputs, uncertain, report_points(study), model_path(written))

    def under(self, policy: str, point: Mapping[str, float] = {}) -> "Start":
        """With another policy, or at another point. What the policy does not use is dropped."""
        study = self.study.with_spec(policy=policy)
        fixed = {name: x for name, x in {**study.fixed, **point}.items() if study.uses(name)}
        return replace(self, study=replace(study, fixed=fixed))


def model_path(study: Study) -> str:
    path, _, name = study.spec.name.strip().rpartition(":")
    if not path:
        return name.lower()
    return f"{(Path(study.source.origin).parent / path).resolve().as_posix()}:{name}"


def _typical(space: Space) -> dict[str, float]:
    """Medians. Those of joint draws may not go together, so these are at their most central row."""
    found = {item.name: item.median for item in space.inputs}
    tables: dict[str, dict[str, tuple[float, ...]]] = {}
    for item in space.uncertain:
        if isinstance(item, Steps) and item.table:
            tables.setdefault(item.table, {})[item.name] = item.values
    for columns in tables.values():
        draws = pd.DataFrame(columns)
        away = ((draws - pd.Series(found)[[*columns]]) / draws.std()).to_numpy()
        distance = (away @ np.linalg.pinv(draws.corr().to_numpy()) * away).sum(1)  # Mahalanobis
        found |= draws.iloc[distance.argmin()].to_dict()
    steps = {item.name for item in space.axes if isinstance(item, Steps)}
    return {name: x if name in steps else float(f"{x:.6g}") for name, x in found.items()}
