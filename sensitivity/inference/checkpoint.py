"""The sampler's last stage on disk, and whether it still answers the question at hand."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike

from sensitivity.inference.particles import Particles
from sensitivity.inference.target import Target
from sensitivity.io.files import replacing

PROBES = 16  # points from the prior, and as many particles
TALLY = "evaluations", "failures", "reason"


@dataclass(frozen=True)
class Fingerprint:
    """Of the priors, the data and the likelihood, whatever the seed. It can be kept as JSON."""

    stamp: str
    probes: list[float]  # the log likelihood at some points

    def matches(self, other: "Fingerprint") -> bool:
        return self.stamp == other.stamp and _alike(self.probes, other.probes)


class Checkpoint:
    """A likelihood is known by its values, so any change that matters is seen, and no other."""

    def __init__(self, path: Path | None, target: Target, seed: int | None, stamp: str) -> None:
        self.path, self.target = path, target
        self.saved: dict[str, Any] = {}
        if path:  # a file that cannot be read is no loss but time
            with suppress(OSError, ValueError, EOFError, BadZipFile), path.open("rb") as file:
                self.saved = dict(np.load(file))
        if "fit" in self.saved:  # as release 2 named it
            self.saved["log_likelihood"] = self.saved["fit"]
        self.seed = int(self.saved.get("seed", 0)) if seed is None else seed
        self.stamp = _digest(target.prior.inputs, self.seed, stamp)
        self._unseeded = _digest(target.prior.inputs, stamp)

    @property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint(self._unseeded, self._probes.clip(-1e300).tolist())

    def resume(self) -> Particles | None:
        if self.saved.get("stamp") != self.stamp:
            return None
        particles = Particles(*(self.saved[each.name] for each in fields(Particles)))
        now = self._probes, self.target.untallied(particles.scores[0, :PROBES])
        then = self.saved["probes"], particles.log_likelihood[0, :PROBES]
        if not _alike(now, then):
            return None
        for name in TALLY:
            setattr(self.target, name, self.saved[name].item())
        return particles

    def save(self, particles: Particles) -> None:
        if self.path:
            tally = {name: getattr(self.target, name) for name in TALLY}
            known: dict[str, Any] = {"seed": self.seed, "stamp": self.stamp, "probes": self._probes}
            with replacing(self.path) as draft, draft.open("wb") as file:
                np.savez(file, **vars(particles), **tally, **known)

    @cached_property
    def _probes(self) -> np.ndarray:
        shape = PROBES, self.target.prior.size
        return self.target.untallied(np.random.default_rng(0).standard_normal(shape))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _alike(now: ArrayLike, then: ArrayLike) -> bool:
    return np.allclose(now, then, rtol=1e-6, atol=1e-4)
