"""The simulator of a declared model: its engine, its cost, and the memory that it takes."""

from dataclasses import replace

import numpy as np
import torch

from models.layout import layout_of
from models.solvers.diary import Diary
from models.solvers.history import readings_in
from models.solvers.save_at import Table
from policies.declaration import Values
from sensitivity.errors import InputError
from studies.definition.followed import Followed
from studies.definition.outcomes.closures import INSTANT, Closures
from studies.definition.outcomes.reproduction import average_beta
from studies.definition.parameters import suffixes, timeline_name
from studies.definition.study import Study
from studies.simulation.run import Simulation
from studies.simulation.simulator import RT, Batch, Cases, Request, Simulator

SCARCE = (
    'Counts are too small for dynamics = "sde": an epidemic grows from fewer than 10 infected, '
    'where an SDE misjudges the chance that it dies out. Use dynamics = "jump".'
)
# Seconds for a year of one state or term of one case.
FUSED, EAGER, STOCHASTIC, PER_AGENT = 0.5e-6, 4.4e-6, 3e-4, 1e-6
OVERHEAD = 11_250  # terms that take as long as an eager step does whatever its size
STARTING = 1.0  # seconds that the fused engine takes to load
CHUNK_NUMBERS = 10_000_000  # the most that a chunk may hold at once


class CompartmentalSimulator(Simulator):
    first_day = 0.0
    fused = False

    def choose_engine(self, cases: float, engine: str) -> None:
        """The eager engine starts at once, and the fused one is then far quicker."""
        if self.study.compartmental.dynamics != "ode":
            super().choose_engine(cases, engine)
            return
        layout = layout_of(self.study.model)
        overhead = OVERHEAD * (5 if layout.transfers or layout.varies else 1)
        pays = engine == "auto" and EAGER * self._work(cases, overhead) >= STARTING
        self.fused = self.threaded = engine == "fused" or pays
        self.first_chunk = 2000

    def seconds(self, count: int) -> float:
        """Judged by the model's size, so the answer is the same on every machine."""
        dynamics, work = self.study.compartmental.dynamics, self._work(count)
        if dynamics == "ode":
            return work * (3 * FUSED if self.study.control.reacts else FUSED)
        return work * (self._most["population"] * PER_AGENT if dynamics == "agents" else STOCHASTIC)

    def _work(self, cases: float, overhead: int = 0) -> float:
        study, layout = self.study, layout_of(self.study.model)
        terms = cases * study.replicates * (layout.size + len(layout.terms)) + overhead
        stiffness = max(max(study.model.stages.values(), default=1) / 10, 1)  # short steps
        return self._most["days"] / 365 * terms * stiffness

    @property
    def _most(self) -> dict[str, float]:
        return self.study.highest

    def _chunk_size(self, cases: Cases, request: Request) -> int:
        study, layout = self.study, layout_of(self.study.model)
        given = {name: x.numpy(force=True) for name, x in cases.columns.items()}
        given = study.chosen(given) | given

        def most(name: str) -> float:
            return float(given[name].max()) if name in given else study.known.get(name, 0)

        # The Taylor series, the rates, and the matrices from which R comes.
        numbers = 40.0 * layout.size + 6 * len(layout.terms) + 4 * len(layout.infected) ** 2
        inputs = len(study.model.suffixes)
        numbers += 4 * (inputs + 2) * len(study.phases) + 20 * len(study.spec.measures)
        for drift in study.drifts.values():
            numbers += (len(layout.terms) + 6) * most("days") / drift.every
        if not self.fused:  # one step may pass many of the times
            numbers += len(request.times) * len(request.series)
        if request.switches or RT in request.series:
            numbers += 4 * inputs * len(request.times)
        if RT in request.series:
            numbers += (2 * layout.size + len(request.series)) * len(request.times)
        followed = [
            x.formula
            for x in study.spec.measures.values()
            if isinstance(x, Followed) and x.looks_back
        ]
        for formula in followed + [each.formula for each in request.series if each.formula]:
            numbers += (
                50 * (most("days") + len(request.times)) * len(readings_in(formula))
            )  # a history
        if study.compartmental.policy == "tiers":  # they may look back over every review
            numbers += most("days") / np.min(given.get("review_every", most("review_every")))
        if study.control.daily:
            numbers += most("days") + 8 * most("T") + most("delay")
        if study.compartmental.dynamics == "agents":
            numbers += most("population") * most("contacts")
        meters = [m for x in study.simulated(request.outcomes) for m in study.outcomes[x].meters]
        if study.control.cyclic and (
            request.switches or RT in request.series or Closures in meters
        ):
            with np.errstate(all="ignore"):
                cycles = study.values({}, np.zeros(1), given).inputs
            periods = most("days") / max(min(np.nanmin(each["T"]) for each in cycles), 1e-3)
            numbers += 10 * periods * inputs**2
        return int(np.clip(CHUNK_NUMBERS / numbers, 1, super()._chunk_size(cases, request)))

    def _run_once(self, cases: Cases, request: Request, table: Table) -> tuple[Batch, Values]:
        followed = not request.series and any(x.requires_grad for x in cases.columns.values())
        with torch.inference_mode(not followed):
            run = Simulation(self.study, cases, request, self.fused, table)
            found = {name: self.study.outcomes[name].of(run) for name in request.outcomes}
            path = run.path if request.series else None
            batch = Batch(found, run.failures, warnings={SCARCE} if run.scarce else set())
            if path is not None and request.switches:
                diary, unknown = run.read(Diary), path[0].isnan().numpy()
                batch.beta = np.where(unknown, np.nan, diary.beta(request.times))
                batch.lockdowns = diary.lockdowns(INSTANT)
        return batch, run.values.named


def averaged_study(study: Study) -> Study:
    """With each β_i at its mean over the period; under the outer loop, over the last period."""
    if "R_average" not in study.outcomes or len(study.space):
        raise InputError(
            f"{study.source.origin}: only a study with a cycle, and nothing varied, has an average"
        )
    run = Simulation(study, Cases({}, torch.zeros(1, dtype=torch.long)), Request())
    names = [str(timeline_name(study.model, f"d{suffix}")) for suffix in suffixes(study.model)]
    means = {name: float(beta) - 1 for name, beta in zip(names, average_beta(run), strict=True)}
    fixed = {name: value for name, value in study.fixed.items() if study.uses(name)}
    return replace(study, fixed=fixed | means).with_spec(policy="constant", dynamics="ode")
