"""From the values that were given to those that a simulation uses. Works on arrays and tensors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from studies.parameters import CHANGE, SHARED

if TYPE_CHECKING:
    from studies.study import Study

Layer = Mapping[str, Any]
Fault = tuple[Any, str, Layer]  # where a rule is broken, its message, and values to put in it
CYCLE = "T", "duty", "X", "Y"  # any two give the others; where one is missing, the first stands in
MAX_SWITCHES = 200_000
SLACK = 1e-9


@dataclass(frozen=True)
class Input:
    """The schedule of one β_i."""

    X: Any
    T: Any
    opened: Any
    closed: Any
    first: Any
    stated: Layer  # those of CYCLE that were given together, and so must agree


class Settings:
    """`given` overrides the study's fixed values, which override the defaults."""

    def __init__(
        self, study: "Study", given: Layer, zeros: Any, overrides: Layer | None = None
    ) -> None:
        self.study, model = study, study.model
        layers = [
            {name: zeros + value for name, value in layer.items() if study.uses(name)}
            for layer in (overrides or {}, {**study.fixed, **given}, study.defaults)
        ]
        self.values = layers[2] | layers[1] | layers[0]
        suffixes = [f"_{name}" for name in model.inputs] if len(model.inputs) > 1 else [""]
        self.inputs = [self._input(layers, suffix, zeros) for suffix in suffixes]
        self.cycle = cycle_of(layers) if study.policy == "fpsp" else None  # shared by the inputs
        self.rates = {n: v for n, v in self.values.items() if n in model.values or n == "R0"}
        self.changes: dict[float, dict[str, Any]] = {}
        for name, value in self.values.items():
            if change := CHANGE.fullmatch(name):
                self.changes.setdefault(float(change[2]), {})[change[1]] = value

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def _input(self, layers: Sequence[Layer], suffix: str, zeros: Any) -> Input:
        own = [{n: layer[n + suffix] for n in SHARED if n + suffix in layer} for layer in layers]
        order = [*own, *layers]

        def find(*names: str) -> Any:
            found = (each[n] for part in (own, layers) for n in names for each in part if n in each)
            return next(found, None)

        X = T = zeros + 1
        stated: Layer = {}
        if self.study.policy == "outer_loop":
            X, T = self["X" if self.study.uses("X") else "X_start"], find("T")
        elif self.study.policy == "fpsp":
            X, T, stated = cycle_of(order)
        opened = None if "beta" in self.study.model.parameters else find("beta")
        opened = 1 + find("d") if opened is None else opened
        return Input(X, T, opened, find("q"), find("q_first", "q"), stated)

    def faults(self) -> Iterator[Fault]:
        """The rules that join several parameters."""
        v = self.values
        for each in self.inputs if self.study.policy in ("fpsp", "outer_loop") else ():
            yield from _cycle_faults(each, v["days"])
        for early, late in ("lockdown_day", "release_day"), ("release_day", "days"):
            order = f"{early} = {{{early}:g}} comes after {late} = {{{late}:g}}; put them in order"
            yield v[early] > v[late], order, v
        if self.study.policy == "threshold":
            order = "open_below = {open_below:g} must be below close_above = {close_above:g}"
            yield v["open_below"] >= v["close_above"], order, v
        seeded = sum(value for name, value in self.rates.items() if name.startswith("initial_"))
        crowded = "the initial_ values add up to more than population = {population:g}"
        yield seeded > v["population"], crowded, v
        if self.study.dynamics == "agents":
            yield v["contacts"] % 2 != 0, "contacts = {contacts:g}; give an even number", v


def _cycle_faults(cycle: Input, days: Any) -> Iterator[Fault]:
    X, T, period = cycle.X, cycle.T, SHARED["T"]
    rules = {
        f"the period T comes to {{T:g}} days; {period.advice}": ~period.allows(T),
        "X = {X:g} open days do not fit in T = {T:g}; lower X, raise T, or use duty": (
            X > T * (1 + SLACK)
        ),
        "Y is longer than the period T = {T:g}; lower Y or raise T": X < -SLACK * T,
        f"T = {{T:g}} is over the limit of {MAX_SWITCHES:,} switches; raise T or lower days": (
            2 * days > MAX_SWITCHES * T
        ),
    }
    yield from ((broken, message, {"X": X, "T": T}) for message, broken in rules.items())
    for name, implied in {"X": X, "Y": T - X, "duty": X / T}.items():
        if name in cycle.stated:
            message = f"{', '.join(cycle.stated)} disagree with each other; give only two"
            yield abs(implied - cycle.stated[name]) > 1e-3, message, {}


def cycle_of(layers: Sequence[Layer]) -> tuple[Any, Any, Layer]:
    known: dict[str, Any] = {}
    stated: Layer = {}
    for layer in layers:
        offered = {name: layer[name] for name in CYCLE if name in layer}
        if not known:
            stated = offered
        # A duty cycle is often rounded, so with all given, days are preferred.
        for name in sorted(offered, key=lambda name: name == "duty" and not known):
            if len(known) < 2:
                known.setdefault(name, offered[name])
    T, duty, X, Y = (known.get(name) for name in CYCLE)
    if T is None:
        T = X + Y if duty is None else Y / (1 - duty) if X is None else X / duty  # type: ignore[operator]
    if X is None:
        X = T * duty if Y is None else T - Y
    return X, T, stated
