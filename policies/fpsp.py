"""The fast periodic switching policy [X, Y]: X open days, then lockdown, in each period of T."""

from collections.abc import Iterator, Sequence
from typing import Any

from policies.declaration import MAX_DAYS, Fault, Parameter, Policy, Values
from policies.lazy import Tensor, torch
from policies.rule import Status

CYCLE = "T", "duty", "X", "Y"  # any two give the others; where one is missing, the first stands in
MAX_SWITCHES = 200_000
SLACK = 1e-9
PERIOD = Parameter("period (days)", 7, 1e-3, MAX_DAYS, per_input=True)
OFFSET = Parameter("shift of the cycle (days)", None, -MAX_DAYS, MAX_DAYS, per_input=True)


class FPSP:
    def __init__(self, X: Tensor, T: Tensor) -> None:
        self.X, self.T = X, T

    def __call__(self, t: Tensor, x: Tensor, release: Tensor) -> Status:
        return Status(self.X, self.T, torch.full_like(t, torch.inf))


def cycle_of(layers: Sequence[Values]) -> Values:
    """X and T, and as `stated` those of CYCLE that were given together, and so must agree."""
    known: dict[str, Any] = {}
    stated: Values = {}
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
    return {"X": X, "T": T, "stated": stated}


def lead_of(values: Values) -> Any:
    """The days of a cycle that have passed at the release. It opens `offset` days after that."""
    return -values["offset"] % values["T"] if "offset" in values else 0.0


def cycle_faults(values: Values) -> Iterator[Fault]:
    X, T, stated = values["X"], values["T"], values.get("stated", {})
    rules = {
        f"the period T comes to {{T:g}} days; {PERIOD.advice}": ~PERIOD.allows(T),
        "X = {X:g} open days do not fit in T = {T:g}; lower X, raise T, or use duty": (
            X > T * (1 + SLACK)
        ),
        "Y is longer than the period T = {T:g}; lower Y or raise T": X < -SLACK * T,
        f"T = {{T:g}} is over the limit of {MAX_SWITCHES:,} switches; raise T or lower days": (
            2 * values["days"] > MAX_SWITCHES * T
        ),
    }
    yield from ((broken, message, {"X": X, "T": T}) for message, broken in rules.items())
    for name, implied in {"X": X, "Y": T - X, "duty": X / T}.items():
        if name in stated:
            message = f"{', '.join(stated)} disagree with each other; give only two"
            yield abs(implied - stated[name]) > 1e-3, message, {}


POLICY = Policy(
    title="Fixed cycle",
    rule=lambda values, watch: FPSP(values["X"], values["T"]),
    parameters={
        "X": Parameter("open days per period", 2, 0, MAX_DAYS, per_input=True),
        "T": PERIOD,
        "Y": Parameter("closed days per period", None, 0, MAX_DAYS, per_input=True),
        "duty": Parameter("share of days that are open", None, 0, 1, per_input=True),
        "offset": OFFSET,
    },
    settle=cycle_of,
    faults=cycle_faults,
    cyclic=True,
)
