"""How a study's policies and its aim are written, in sentences, tables and plots."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.plots.tradeoff import Scale
from studies.analyses.recommendation.stakes import RISING, Stakes
from studies.definition.calendar import date_of
from studies.definition.study import Study


@dataclass(frozen=True)
class Wording:
    stakes: Stakes

    @property
    def study(self) -> Study:
        return self.stakes.study

    @property
    def axes(self) -> list[str]:
        return [axis.name for axis in self.study.space.axes]

    def dated(self, name: str) -> bool:
        return bool(self.study.text.start_date) and self.study.text.is_day(name)

    def setting(self, name: str, value: float) -> str:
        """With every digit, since a policy may lie on a limit's edge."""
        special = name in self.study.space.words or self.dated(name)
        return self.study.text.show(name, value) if special else f"{value:.10g}"

    def policy(self, choice: np.ndarray) -> str:
        pairs = zip(self.axes, choice.tolist(), strict=True)
        return ", ".join(f"{name} = {self.setting(name, x)}" for name, x in pairs)

    @property
    def key(self) -> str:
        """What the axes' symbols stand for, to follow a policy."""
        plain = {name: self.study.text.words(name).removesuffix(f" ({name})") for name in self.axes}
        known = [f"{name}: {words}" for name, words in plain.items() if words != name]
        return f" ({'; '.join(known)})" * bool(known)

    def values(self, choice: np.ndarray) -> dict[str, Any]:
        return self.study.space.table(choice[None]).to_dict("records")[0]

    def table(self, choices: np.ndarray, columns: Mapping[str, Any]) -> pd.DataFrame:
        """The axes, and then other columns, whose names give way to theirs."""
        table = self.study.space.table(choices)
        start = self.study.text.start_date
        dates = {
            f"{name}_date": [str(date_of(start, day)) for day in table[name]]
            for name in self.axes
            if start and self.dated(name)
        }
        for name, values in (dates | {**columns}).items():
            table[name + "_" * (name in table)] = values
        return table

    @property
    def aim(self) -> str:
        aim = self.study.criteria.objective
        return self.study.text.words(aim.outcome) if aim else "the share of open days"

    def amount(self, value: float) -> str:
        """Of the aim."""
        aim = self.study.criteria.objective
        return self.study.text.show(aim.outcome, value) if aim else f"{value:.1%} of days"

    @property
    def harm(self) -> str:
        """What the risk is the chance of, to follow "the chance that"."""
        study = self.study
        if (
            len(study.criteria.limits) == 1
            and len((limit := next(iter(study.criteria.limits.values()))).levels) == 1
        ):
            name = next(iter(study.criteria.limits))
            verb = "passes" if limit.levels == [limit.below] else "falls under"
            words = f"{study.text.words(name)} {verb} {study.text.show(name, limit.levels[0])}"
        else:
            words = "a limit breaks" if study.criteria.limits else "a simulation fails"
        return words + " or infections are still rising at the horizon" * self.counts_rising

    @property
    def counts_rising(self) -> bool:
        return RISING in self.stakes.limits and RISING not in self.study.criteria.limits

    def scale(self, name: str) -> Scale:
        study = self.study
        words = [study.text.show(name, i) for i in range(len(study.space.words.get(name, ())))]
        return Scale(
            study.text.label(name), words, study.text.start_date if self.dated(name) else None
        )

    @property
    def aim_scale(self) -> Scale:
        if aim := self.study.criteria.objective:
            return self.scale(aim.outcome)
        return Scale(
            f"Open days{' after the release' * self.study.spec.has('policy')} (%)", factor=100
        )
