"""The averaged system: the same study with each β_i held at its mean over the period."""

from dataclasses import replace

import torch

from sensitivity.errors import InputError
from studies.simulation import Simulation
from studies.study import Study


def averaged_study(study: Study, run: Simulation | None = None) -> Study:
    """Under the outer loop, the mean is that of the cycle in force at the horizon of `run`."""
    if study.policy == "threshold" or len(study.space):
        raise InputError(
            f"{study.origin}: only a study with a cycle, and nothing varied, has an average"
        )
    run = run or Simulation(study, {}, torch.zeros(1, dtype=torch.long))
    inputs = study.model.inputs
    names = [f"d_{name}" for name in inputs] if len(inputs) > 1 else ["d"]
    means = {name: float(beta) - 1 for name, beta in zip(names, run.average_beta, strict=True)}
    fixed = {name: value for name, value in study.fixed.items() if study.uses(name)}
    return replace(study, policy="constant", dynamics="ode", fixed=fixed | means)
