"""The reports tell of what happened, so nothing that is still to be chosen may change them."""

import numpy as np

from sensitivity.errors import InputError
from sensitivity.space import Space
from studies.analyses.calibration.likelihood import Likelihood

TRIES = 64
ALIKE = 1e-3  # relative


def two_choices(axes: Space, count: int) -> list[np.ndarray]:
    """Each is [draw, axis], and half of the draws are at the ends."""
    shares = np.random.default_rng(0).random((2, count, len(axes)))
    shares[:, ::2] = shares[:, ::2].round()
    return [axes.quantiles(each) for each in shares]


def require_settled_past(likelihood: Likelihood, points: np.ndarray) -> None:
    """Move each axis in turn, at these draws, and refuse one that moves what is expected."""
    study = likelihood.study
    space, points = Space(study.space.axes), points[:TRIES]
    if not len(space):
        return
    first, second = two_choices(space, len(points))
    before, _ = likelihood.predict(points, first)
    last = max(each.ends[-1] for each in likelihood.observations)
    for i, axis in enumerate(space.axes):
        after, _ = likelihood.predict(points, np.where(np.arange(len(space)) == i, second, first))
        for seen, one in before.items():
            slack = ALIKE * (np.abs(one.expected) + ALIKE * np.abs(seen.values).max())
            if (moved := (np.abs(one.expected - after[seen].expected) > slack).any(0)).any():
                how = f" (as with release_day, [[phases]], or a name ending _from_day_{last:g})"
                raise InputError(
                    f"[vary] {axis.name} changes what is expected of {seen.label} from day "
                    f"{seen.days[moved][0]:g}, but the past is no choice; fix {axis.name} or make "
                    f"it uncertain, or let it act only after day {last:g}"
                    + (how if study.spec.has("policy") else "")
                )
