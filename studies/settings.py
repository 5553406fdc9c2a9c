"""From the values that were given to those that a simulation uses. Works on arrays and tensors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from studies.parameters import CHANGE, SHARED

if TYPE_CHECKING:
    from studies.study import Study

Layer = Mapping[str, Any]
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

    def __init__(self, study: "Study", given: Layer, zeros: Any, overrides: Layer = {}) -> None:
        self.study, model = study, study.model
        layers = [
            {name: zeros + value for name, value in layer.items() if study.uses(name)}
            for layer in (overrides, {**study.fixed, **given}, study.defaults)
        ]
        self.values = layers[2] | layers[1] | layers[0]
        suffixes = [f"_{name}" for name in model.inputs] if len(model.inputs) > 1 else [""]
        self.inputs = [self._input(layers, suffix, zeros) for suffix in suffixes]
        self.cycle = _cycle(layers) if study.policy == "fpsp" else None  # shared by the inputs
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

        X, T, stated = zeros + 1, zeros + 1, {}
        if self.study.policy == "outer_loop":
            X, T = self["X_start"], find("T")
        elif self.study.policy == "fpsp":
            X, T, stated = _cycle(order)
        opened = None if "beta" in self.study.model.parameters else find("beta")
        opened = 1 + find("d") if opened is None else opened
        return Input(X, T, opened, find("q"), find("q_first", "q"), stated)

    def faults(self) -> Iterator[tuple[Any, str, dict[str, Any]]]:
        """Rules across parameters: where each is broken, its message, and the values to show."""
        v = self.values
        for each in self.inputs if self.study.policy in ("fpsp", "outer_loop") else ():
            X, T = each.X, each.T
            shown = {"X": X, "T": T}
            yield ~(SHARED["T"].allows(T)), "the period T comes to {T:g} days; " + SHARED["T"].advice, shown
            yield X > T * (1 + SLACK), "X = {X:g} open days do not fit in a period of T = {T:g}; lower X, raise T, or use duty", shown
            yield X < -SLACK * T, "Y is longer than the period T = {T:g}; lower Y or raise T", shown
            yield 2 * v["days"] > MAX_SWITCHES * T, f"T = {{T:g}} gives over the limit of {MAX_SWITCHES:,} switches; raise T or lower days", shown
            implied = {"X": X, "Y": T - X, "duty": X / T}
            for name in implied.keys() & each.stated.keys():
                off = abs(implied[name] - each.stated[name]) > 1e-3
                yield off, f"{', '.join(each.stated)} disagree with each other; give only two", {}
        for early, late in ("lockdown_day", "release_day"), ("release_day", "days"):
            yield v[early] > v[late], f"{early} = {{{early}:g}} comes after {late} = {{{late}:g}}; put them in order", v
        if self.study.policy == "threshold":
            yield v["open_below"] >= v["close_above"], "open_below = {open_below:g} must be below close_above = {close_above:g}", v
        seeded = sum(value for name, value in self.rates.items() if name.startswith("initial_"))
        yield seeded > v["population"], "the initial_ values add up to more than population = {population:g}", v
        if self.study.dynamics == "agents":
            yield v["contacts"] % 2 != 0, "contacts = {contacts:g}; give an even number", v


def _cycle(layers: Sequence[Layer]) -> tuple[Any, Any, Layer]:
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
