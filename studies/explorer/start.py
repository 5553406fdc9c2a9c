"""What the page can start from: a study, with a value for each of its inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from policies import POLICIES
from sensitivity.errors import InputError
from sensitivity.space import Input, Space, Steps
from studies.analyses.calibration import informed, report_points
from studies.definition.study import Study


@dataclass(frozen=True)
class Start:
    study: Study  # with nothing varied: each input is fixed at a typical value
    inputs: Mapping[str, Input]  # the axes and the priors, as they were written
    uncertain: tuple[str, ...]
    unknown: Sequence[Input]  # their distribution, if it is to hand: the posterior, or the priors
    reports: pd.DataFrame  # from `report_points`
    model: Any  # as a study file in any folder would name it

    @classmethod
    def of(cls, written: Study, out: Path) -> "Start":
        """A study with reports is calibrated here, once, unless `out` holds its posterior."""
        study = informed(written, out)
        meant = written.control.axes
        typical = {meant.get(name, name): x for name, x in _typical(study).items()}
        drifts = {name: each for name, each in study.drifts.items() if each.acts}
        fixed = typical | {**study.fixed}
        held = replace(study, space=Space(), observations=(), drifts=drifts, fixed=fixed)
        inputs = {meant.get(item.name, item.name): item for item in written.space.inputs}
        unknown = [replace(x, name=meant.get(x.name, x.name)) for x in study.space.uncertain]
        inputs = {item.name: item for item in unknown} | inputs
        uncertain = tuple(item.name for item in unknown)
        return cls(held, inputs, uncertain, unknown, report_points(study), model_path(written))

    @cached_property
    def words(self) -> dict[str, list[str]]:
        """The names of each axis's options."""
        steps = (item for item in self.inputs.values() if isinstance(item, Steps))
        return {item.name: [*map(str, item.words)] for item in steps if item.words}

    @property
    def policies(self) -> dict[str, str]:
        """Tiers are on offer only where the study has some."""
        tiered = self.study.spec.tiers
        return {name: x.title for name, x in POLICIES.items() if tiered or name != "tiers"}

    def under(self, policy: str | None) -> "Start":
        """With another policy, or else its own. What that does not use is dropped."""
        if policy and policy not in self.policies:
            raise InputError("choose a policy from the list")
        study = self.study.with_spec(policy=policy or self.study.compartmental.policy)
        fixed = {name: x for name, x in study.fixed.items() if study.uses(name)}
        return replace(self, study=replace(study, fixed=fixed))


def model_path(study: Study) -> Any:
    if isinstance(declared := study.source.document.get("model"), Mapping):
        return declared
    path, _, name = study.spec.name.strip().rpartition(":")
    if not path:
        return name.lower()
    return f"{(Path(study.source.origin).parent / path).resolve().as_posix()}:{name}"


def _typical(study: Study) -> dict[str, float]:
    """Medians. Those of joint draws may not go together, so these are at their most central row."""
    space = study.space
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
    exact = {item.name for item in space.axes if isinstance(item, Steps)}
    exact |= {each.latest for each in study.drifts.values()}  # it picks a fitted path
    return {name: x if name in exact else float(f"{x:.6g}") for name, x in found.items()}
