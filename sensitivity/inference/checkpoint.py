"""The sampler's last stage on disk, and whether it still answers the question at hand."""

import hashlib
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike

from sensitivity.inference.chains import Chains
from sensitivity.inference.particles import Particles
from sensitivity.inference.target import Target
from sensitivity.io.files import replacing

PROBES = 16  # points from the prior, and as many particles
TALLY = "evaluations", "failures", "reason"
Stage = TypeVar("Stage", Particles, Chains)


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
        self.stamp = _digest(target.prior.identity, self.seed, stamp)
        self._unseeded = _digest(target.prior.identity, stamp)

    @property
    def fingerprint(self) -> Fingerprint:
        return Fingerprint(self._unseeded, self._probes.clip(-1e300).tolist())

    def resume(self, kind: type[Stage]) -> Stage | None:
        needed = {each.name for each in fields(kind) if each.default is MISSING}
        if self.saved.get("stamp") != self.stamp or needed - self.saved.keys():
            return None
        stage = kind(**{x.name: self.saved[x.name] for x in fields(kind) if x.name in self.saved})
        now = self._probes, self.target.untallied(stage.scores[0, :PROBES])
        then = self.saved["probes"], stage.log_likelihood[0, :PROBES]
        if not _alike(now, then):
            return None
        for name in TALLY:
            setattr(self.target, name, self.saved[name].item())
        return stage

    def save(self, stage: Particles | Chains) -> None:
        if self.path:
            tally = {name: getattr(self.target, name) for name in TALLY}
            known: dict[str, Any] = {"seed": self.seed, "stamp": self.stamp, "probes": self._probes}
            with replacing(self.path) as draft, draft.open("wb") as file:
                np.savez(file, **vars(stage), **tally, **known)

    @cached_property
    def _probes(self) -> np.ndarray:
        return self.target.untallied(self.target.prior.draw(PROBES, np.random.default_rng(0)))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _alike(now: ArrayLike, then: ArrayLike) -> bool:
    return np.allclose(now, then, rtol=1e-6, atol=1e-4)
