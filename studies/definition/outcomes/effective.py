"""The effective reproduction number, among those who are still susceptible."""

from policies.lazy import Tensor, torch
from studies.definition.outcomes.outcome import Cycles, Outcome, Run, Simulated

RT = "Rt"
BEFORE = 1e-6  # days: what changes at the horizon itself has had no effect


class LastContact:
    """β [input, case] as the horizon comes: a phase's, or else the mean over the cycle."""

    def __init__(self, batch: Simulated) -> None:
        self.beta = batch.system.zeros + torch.nan

    def __call__(self, run: Run, cycles: Cycles) -> None:
        mean = cycles.closed.lerp(cycles.opened, (cycles.X / cycles.T).clamp(max=1))
        beta, _ = cycles._replace(opened=mean, closed=mean).at(run.t - BEFORE)
        self.beta = beta.where((run.t > run.began) | self.beta.isnan(), self.beta)


def _effective(run: Simulated) -> Tensor:
    system, day = run.system, (run.values["days"] - BEFORE).clamp(min=0)
    return system.effective_number_at(day, run.final, run.read(LastContact).beta)


OUTCOMES = {
    RT: Outcome(
        "Effective reproduction number, Rt", RT, _effective, meters=[LastContact], slow=True
    )
}
