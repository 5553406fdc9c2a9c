"""What an experiment records of how it was made, so that different functions never mix."""

import json
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any

from sensitivity.errors import InputError
from sensitivity.experiment.ax_json.data import declared_metrics
from sensitivity.experiment.ax_json.fields import FORMAT, Json, header, is_plain
from sensitivity.experiment.runs import Goal
from sensitivity.space import Space


@dataclass
class Header:
    """docs/reference/results.md describes the fields."""

    outcome: str
    seed: int
    inputs: dict[str, Any]
    order: list[str]
    identity: dict[str, Any]
    definitions: dict[str, str]
    metrics: dict[str, str] = field(default_factory=dict)  # Ax's name for each outcome
    earlier: dict[str, str] = field(default_factory=dict)  # the outcome that each one was
    goal: Any = None  # as fpsp last wrote it
    seconds: float = 0.0  # that a case took, if it is known
    made: int = FORMAT  # the format of its first runs

    @classmethod
    def of(cls, space: Space, identity: Mapping[str, Any], **others: Any) -> "Header":
        inputs = {item.name: _describe(item) for item in space.inputs}
        return cls(inputs=inputs, order=space.names, identity=_plain({**identity}), **others)

    @classmethod
    def read(cls, experiment: Json) -> "Header":
        if not (saved := header(experiment)):
            raise InputError("was not written by fpsp; to use its data, name it with --from")
        saved = {"made": saved["format"]} | saved
        found = cls(**{k: v for k, v in saved.items() if k in cls.__dataclass_fields__})
        added = [x for x in declared_metrics(experiment) if x not in found.metrics.values()]
        found.metrics |= {metric: metric for metric in added if metric not in found.metrics}
        return found

    @property
    def least(self) -> Goal:
        """The only goal that format 1 wrote."""
        return Goal([{self.metric(self.outcome): -1.0}], [])

    def write(self) -> dict[str, Any]:
        return {"format": FORMAT, "metric": self.metric(self.outcome)} | vars(self)

    def metric(self, name: str) -> str:
        if name not in self.metrics:
            spare = (f"outcome_{i}" if i > 1 else "outcome" for i in count(1))
            names = chain([name], spare) if is_plain(name) else spare
            self.metrics[name] = next(x for x in names if x not in self.metrics.values())
        return self.metrics[name]

    def changes(self, new: "Header", any_seed: bool, free: Collection[str]) -> list[str]:
        """What forbids going on, in words. The inputs that are `free` may have other values."""
        before, after = self._settings(free), new._settings(free)
        # A function with a single outcome, by a new name, may be another function altogether.
        several = len(new.definitions) > 1 or new.outcome in self.metrics
        return [
            f"{key} was {_show(before.get(key))} and is now {_show(after.get(key))}"
            for key in before | after
            if before.get(key) != after.get(key)
            and not {"seed": any_seed, "outcome": several}.get(key)
        ]

    def priors(self, free: Collection[str]) -> list[tuple[str, Any]]:
        """The uncertain inputs. Of those that are `free`, only that they are there."""
        names = [name for name in self.order if self.inputs[name].keys() & {"family", "table"}]
        return [(name, None if name in free else self.inputs[name]) for name in names]

    def _settings(self, free: Collection[str]) -> dict[str, Any]:
        inputs = {f"the input {name}": x for name, x in self.inputs.items() if name not in free}
        plain = {"outcome": self.outcome, "seed": self.seed, "inputs": self.order}
        return plain | inputs | self.identity

    def redefine(self, wanted: Mapping[str, str]) -> dict[str, str]:
        """Set aside each kept outcome that now means something else, under a new name.

        One that was set aside with the wanted meaning comes back. Returns the new names.
        """
        moves = {}
        for name, meaning in wanted.items():
            if (old := self.definitions.get(name, "")) == meaning:
                continue
            self.definitions[name] = meaning
            back = [x for x, was in self.earlier.items() if was == name]
            back = [x for x in back if self.definitions[x] == meaning]
            if name in self.metrics:
                names = chain([f"{name}_earlier"], (f"{name}_earlier_{i}" for i in count(2)))
                aside = moves[name] = next(
                    iter(back or (x for x in names if x not in self.metrics))
                )
                self.earlier[aside], self.definitions[aside] = name, old
                moves |= dict.fromkeys(back, name)
        return moves


def _describe(item: Any) -> dict[str, Any]:
    unset = None, (), math.inf, -math.inf
    found = {name: getattr(item, name) for name in item.__dataclass_fields__ if name != "name"}
    return _plain({k: v for k, v in found.items() if v not in unset and v is not False})


def _plain(value: Any) -> Any:
    return json.loads(json.dumps(value))


def _show(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) < 90 else f"{text[:87]}..."
