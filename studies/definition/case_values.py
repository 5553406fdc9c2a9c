"""From the values that were given to those that a simulation uses. Works on arrays and tensors."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from models import Model
from policies.declaration import Fault, Policy, Values, first
from studies.definition.parameters import CHANGE, INFECTED, SHARED, timeline_name

SEASON = "season", "season_peak_day"


class CaseValues:
    """Each of the `layers` overrides those after it."""

    def __init__(self, model: Model, policy: Policy, layers: Sequence[Values]) -> None:
        self.model, self.policy, self.layers = model, policy, layers
        self.values = {name: x for layer in reversed(layers) for name, x in layer.items()}
        self.values.setdefault("lockdown_day", self.values["release_day"])
        self.changes: dict[float, dict[str, Any]] = {}
        for name, value in self.values.items():
            if "_from_day_" in name and (change := CHANGE.fullmatch(name)):
                self.changes.setdefault(float(change[2]), {})[change[1]] = value
        self._follow()
        self._common = [self._shared(layer, "") for layer in layers]
        self.inputs = [self._input(ends) for ends in model.suffixes]
        own = {*model.values, "R0"}
        self.rates = {name: x for name, x in self.values.items() if name in own}

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    @cached_property
    def season(self) -> tuple[Any, Any]:
        """Its swing and its peak day. A model's own parameter of such a name means neither."""
        own = self.model.parameters
        swing, peak = (0 * self[name] if name in own else self[name] for name in SEASON)
        return swing, peak

    @property
    def infected(self) -> Any:
        """The persons to spread over the infected on day 0, or None if each has its own."""
        return None if INFECTED in self.model.values else self.values.get(INFECTED)

    @cached_property
    def named(self) -> Values:
        """The value that each parameter's name has in a phase, an outcome or a formula."""
        settled = self.policy.settle(self._common)
        return self.values | {k: x for k, x in settled.items() if k in SHARED and x is not None}

    def _follow(self) -> None:
        """A parameter that follows another does so through its changes, until it is given."""
        following = dict(self.model.follows)
        for given in self.values, *(self.changes[day] for day in sorted(self.changes)):
            following = {name: rate for name, rate in following.items() if name not in given}
            for name, rate in following.items():
                if all(need in given for need in rate.names):
                    given[name] = rate(given)

    def _shared(self, layer: Values, suffix: str) -> Values:
        keys = ((name, timeline_name(self.model, name + suffix)) for name in SHARED)
        return {name: layer[key] for name, key in keys if key and key in layer}

    def _input(self, suffixes: Sequence[str]) -> Values:
        """One β_i's values, with those that it takes when `opened`, `closed` and `first` closed."""
        own = [self._shared(layer, end) for end in suffixes for layer in self.layers]
        shared = self._common
        values = {name: x for layer in reversed(own + shared) for name, x in layer.items()}
        early = (first(part, name) for part in (own, shared) for name in ("q_first", "q"))
        values["first"] = next(x for x in early if x is not None)
        settled = {k: x for k, x in self.policy.settle(own + shared).items() if x is not None}
        return values | {"opened": 1 + values["d"], "closed": values["q"]} | settled

    def faults(self) -> Iterator[Fault]:
        """The rules that join several parameters."""
        v = self.values
        for each in self.inputs:
            yield from self.policy.faults(each)
        for early, late in ("lockdown_day", "release_day"), ("release_day", "days"):
            order = f"{early} = {{{early}:g}} comes after {late} = {{{late}:g}}; put them in order"
            yield v[early] > v[late], order, v
        yield from self._crowding()
        if "delay_shape" in v and "delay_shape" not in self.model.parameters:  # under agents
            yield v["contacts"] % 2 != 0, "contacts = {contacts:g}; give an even number", v

    def _crowding(self) -> Iterator[Fault]:
        model, people = self.model, self["population"]
        shares = getattr(model, "strata", {"": 1.0})
        spread = () if self.infected is None else model.infected
        if spread:
            crowded = f"{INFECTED} is more than population = {{population:g}}"
            yield self.infected > people, crowded, {"population": people}
        for (stratum, share), group in zip(shares.items(), model.groups, strict=True):
            names = (f"initial_{name}" for name in group if name not in spread)
            seeded = sum((self.values.get(name, 0) for name in names), 0 * people)
            whole = "the stratum's share of population" if stratum else "population"
            crowded = f"the initial_ values add up to more than {whole} = {{population:g}}"
            yield seeded > share * people * (1 + 1e-12), crowded, {"population": people}
