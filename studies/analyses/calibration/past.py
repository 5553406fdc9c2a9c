"""The reports tell of what happened, so nothing that is still to be chosen may change them."""

import numpy as np

from sensitivity.errors import InputError
from sensitivity.space import Space
from studies.analyses.calibration.likelihood import Likelihood

TRIES = 64
ALIKE = 1e-3  # relative


def require_settled_past(likelihood: Likelihood, points: np.ndarray) -> None:
    """Move each axis in turn, at these draws, and refuse one that moves what is expected."""
    study, rng = likelihood.study, np.random.default_rng(0)
    space, points = Space(study.space.axes), points[:TRIES]
    if not len(space):
        return
    shares = rng.random((2, len(points), len(space)))
    shares[:, ::2] = shares[:, ::2].round()  # half of them at the ends
    first, second = map(space.quantiles, shares)
    before, _ = likelihood.forecast(points, first)
    for i, axis in enumerate(space.axes):
        after, _ = likelihood.forecast(points, np.where(np.arange(len(space)) == i, second, first))
        for one, other in zip(before, after, strict=True):
            slack = ALIKE * (np.abs(one.expected) + ALIKE * np.abs(one.report.values).max())
            if (moved := (np.abs(one.expected - other.expected) > slack).any(0)).any():
                last = max(report.ends[-1] for report in likelihood.reports)
                fix = f"fix {axis.name} or make it uncertain, or let it act only after day {last:g}"
                how = f" (as with release_day, [[phases]], or a name ending _from_day_{last:g})"
                raise InputError(
                    f"[vary] {axis.name} changes what is expected of {one.report.label} from day "
                    f"{one.report.days[moved][0]:g}, but the past is no choice; "
                    + fix
                    + how * study.spec.has("policy")
                )
