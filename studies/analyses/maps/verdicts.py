"""The verdict at each point of a map, from the study's judge."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sensitivity.levels import LevelMap
from studies.definition.caveats import CLIMBING, RISING, UNFINISHED, waves
from studies.definition.criteria import Judgement, Risk, Verdict
from studies.definition.study import Study

FAILED, UNSAFE, UNDECIDED = "failed", "_unsafe", "_undecided"
HIDDEN = "_hidden_"  # before a caveat's name: it applies, and every limit holds
Fields = Mapping[str, np.ndarray]  # over the map


@dataclass(frozen=True)
class JudgedMap:
    map: LevelMap  # of the limits alone
    caveats: Fields = field(default_factory=dict)  # where each applies
    failed: np.ndarray | None = None
    risk: Risk | None = None  # over the uncertain inputs, or over the runs of a random model
    safe: np.ndarray | None = None  # 1 − its total: [estimate, lower, upper]

    def verdicts(self, study: Study) -> np.ndarray | None:
        """What is too close to call is undecided too."""
        if not (region := self.map.region):
            return None
        found = np.where(region.margin < 0, Verdict.HOLDS, Verdict.BROKEN)
        sure = region.within
        if self.risk and self.safe is not None:
            found = np.maximum(found, self.risk.verdict(study.criteria.risk))
            sure = sure & (self.safe[1] >= round(1 - study.criteria.risk, 12))
        else:
            for each in study.criteria.caveats:
                sure = sure & ~self.caveats.get(each.name, np.False_) if each.decides else sure
        found = np.where(sure, found, np.maximum(found, Verdict.UNDECIDED))
        return found if self.failed is None else np.where(self.failed, Verdict.FAILED, found)

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """For safe.csv, where the two caveats on rising infections share a column."""
        found: dict[str, np.ndarray] = {}
        for name, where in self.caveats.items():
            column = RISING if name in (UNFINISHED, CLIMBING) else name
            found[column] = found.get(column, False) | where
        return found if self.failed is None else found | {FAILED: self.failed}


def marked(study: Study) -> list[str]:
    """The caveats that bear on a map. A rise at the horizon is nothing to one of closed days."""
    moved = any(waves(study, name) for name in (study.outcome, *study.criteria.limits))
    return [each.name for each in study.criteria.caveats if moved or each.name != CLIMBING]


def flags_of(study: Study, judged: Judgement) -> dict[str, np.ndarray]:
    """What a chance map counts of each case."""
    flags = {UNSAFE: judged.unsafe, FAILED: judged.verdicts == Verdict.FAILED}
    flags[UNDECIDED] = judged.verdicts == Verdict.UNDECIDED
    for name in marked(study):
        flags[name] = judged.caveats[name]
        flags[HIDDEN + name] = flags[name] & (judged.verdicts <= Verdict.UNDECIDED)
    return flags


def by_chances(study: Study, found: LevelMap, shares: Fields, safe: np.ndarray) -> JudgedMap:
    """From the `shares` of the flags. A caveat is marked where counting it would pass the risk."""
    accepted, region, caveats = study.criteria.risk, found.region, {}
    for name in marked(study):
        caveats[name] = (shares[name] > accepted) & (name in (UNFINISHED, CLIMBING) or not region)
        if region:
            hidden, least = shares[HIDDEN + name], 1 if region.chance is None else region.chance[1]
            counts = (hidden > accepted / 50) & (least - hidden < 1 - accepted)
            caveats[name] |= counts & (region.margin < 0)
    total = 1 - safe[0]
    undecided = np.minimum(shares[UNDECIDED], total)
    failed = np.minimum(shares[FAILED], total - undecided)
    risk = Risk(undecided, (total - undecided - failed).round(12), failed)
    if not shares[FAILED].any():
        return JudgedMap(found, caveats, None, risk, safe)
    lost = (failed > accepted) & (failed > risk.broken)
    return JudgedMap(found.without(failed > accepted), caveats, lost, risk, safe)
