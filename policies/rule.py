"""What the timeline asks of a rule for opening and closing. Shapes are [case] unless stated."""

from typing import NamedTuple, Protocol

from policies.lazy import Tensor, torch

FOREVER = 1e9  # days: the period of what does not switch


class Event(NamedTuple):
    """Asks the solver to stop where a sum of states, times a sign, rises to a level."""

    weights: Tensor  # [state], each 0 or 1
    sign: Tensor
    level: Tensor

    def reached(self, x: Tensor) -> Tensor:
        # The solver lands on the level up to rounding, on either side of it.
        return self.sign * (self.weights @ x) >= self.level - 1e-10 * self.level.abs()


class Status(NamedTuple):
    """Open for the first X days of every T, counted from the release."""

    X: Tensor
    T: Tensor
    until: Tensor  # when the rule next needs to be asked
    events: tuple[Event, ...] = ()  # as many each time; an infinite level is never reached
    beta: Tensor | None = None  # where the rule sets it, whether that is open or not

    @classmethod
    def steady(cls, is_open: Tensor, until: Tensor, *events: Event) -> "Status":
        T = torch.full_like(until, FOREVER)
        return cls(T * is_open, T, until, events)


class Rule(Protocol):
    def __call__(self, t: Tensor, x: Tensor, release: Tensor) -> Status:
        """Asked from day 0 on, so that it can observe. `release` is infinite until it is known."""
