"""How much to simulate, and how."""

from dataclasses import dataclass

from sensitivity.errors import InputError
from sensitivity.experiment.runs import MAX_RUNS, RULES

SAMPLES = 1000
DIRECT_SAMPLES, DRAWS = 200_000, 512
METHODS = "surrogate", "direct", "morris", "elasticities"


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The options of `level_sets`, by the same names."""

    samples: int = SAMPLES
    seed: int | None = None
    active: int = 0
    rule: str = RULES[0]
    stop_at: float | None = None  # percent
    checks: int | None = None
    retry_failed: bool = False
    zero_sem: bool = False
    renew: bool = False  # saved runs that no longer fit the study are set aside, and not refused

    def __post_init__(self) -> None:
        if not 0 <= self.samples <= MAX_RUNS:
            raise InputError(f"--samples is {self.samples:,}; the limit is {MAX_RUNS:,}")
        if not 0 <= self.active <= self.samples:
            raise InputError(
                f"--active is {self.active}, but those are part of the {self.samples} samples; "
                "raise --samples"
            )
        if self.rule not in RULES:
            raise InputError(f"--rule is {self.rule!r}; choose from {', '.join(RULES)}")
        if self.stop_at is not None and not (self.active and 0 < self.stop_at < 100):
            raise InputError("--stop-at is a percentage above 0, and goes with --active")

    @property
    def check_count(self) -> int:
        return min(max(self.samples // 5, 10), 200) if self.checks is None else self.checks
