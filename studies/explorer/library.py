"""All that the page can show. A request picks from it by key, and so never names a file."""

import json
import math
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from models.library import MODELS
from policies import POLICIES
from sensitivity.errors import InputError
from sensitivity.experiment.ax_json import well_formed
from studies.definition.file.loading import load
from studies.definition.provenance import is_current
from studies.definition.study import Study
from studies.explorer.controls import set_to
from studies.explorer.saved import SavedMap, find_maps, read_map
from studies.explorer.scenario import Scenario, simulate
from studies.explorer.start import Start

# The parts of a saved study that cannot name a file. Those that can are looked at one by one.
PLAIN = {
    *("policy", "dynamics", "outcome", "levels", "limit", "minimize", "maximize", "tolerance"),
    *("observed", "rule", "start_date", "title", "caveats", "fixed", "vary", "outcomes"),
    *("limits", "phases", "stages", "labels", "replicates", "risk"),
}
NAME_IT = "to run it, name its study file after `fpsp explore`"


class Library:
    def __init__(self, studies: Sequence[Study], folder: Path) -> None:
        found, first = find_maps(folder), [study.name for study in studies]
        self.maps = {name: found[name] for name in (*first, *found) if name in found}
        self._out = folder.resolve().parent if (folder / "grid.csv").exists() else folder
        self._named = [(study, Start.of(study, self._out)) for study in studies]
        self.titles = {f"study {i}": each.text.title or each.name for i, each in enumerate(studies)}
        self.titles |= {f"model {name}": name for name in sorted(MODELS, key="sidarthe".__ne__)}
        self.titles |= {f"map {name}": f"Saved: {name}" for name in self.maps}
        self._start, self._read = cache(self._make), cache(lambda name: read_map(self.maps[name]))
        self._simulated = lru_cache(16)(self._simulate)  # a pinned scenario is solved once
        self._turn = threading.RLock()  # the server has threads, and the solver shares its work

    def start(self, key: str) -> Start:
        if key not in self.titles:
            raise InputError("choose a study or a model from the list")
        with self._turn:
            return self._start(key)

    def switched(self, shown: Mapping[str, Any] | None, key: str, policy: str) -> Start:
        """Under another policy, with the values on screen if they can be run."""
        start = self.start(key)
        if shown and shown["study"] == key:
            with suppress(InputError):
                now = self.scenario(shown)[1].study
                start = replace(start, study=replace(now, fixed={**start.study.fixed, **now.fixed}))
        return start.under(_policy(policy))

    def scenario(self, wanted: Mapping[str, Any]) -> tuple[Start, Scenario]:
        with self._turn:
            return self._simulated(json.dumps(wanted))

    def map(self, name: str) -> SavedMap:
        if name not in self.maps:
            raise InputError("choose a map from the list")
        named = next((x.source.provenance for x, _ in self._named if x.name == name), None)
        saved = self._read(name)
        if not is_current(saved.provenance, self.maps[name], named):
            saved = replace(
                saved, current=False, safe=saved.safe & False, undecided=saved.safe & False
            )
        with suppress(InputError):
            return replace(saved, study=self.start(f"map {name}").study)
        return saved

    def at(self, name: str, *cell: float) -> tuple[str, Start]:
        """A key, and the start at that cell of a map."""
        start, point = self.start(key := f"map {name}"), self.map(name).point(*cell)
        meant = start.study.control.axes
        values = {meant.get(axis, axis): float(f"{x:.12g}") for axis, x in point.items()}
        return key, start.under(start.study.compartmental.policy, values)

    def _simulate(self, request: str) -> tuple[Start, Scenario]:
        wanted = json.loads(request)
        start = self.start(wanted["study"]).under(_policy(wanted["policy"]))
        return start, simulate(set_to(start, wanted["boxes"]), start.reports)

    def _make(self, key: str) -> Start:
        kind, _, name = key.partition(" ")
        if kind == "study":
            return self._named[int(name)][1]
        if kind == "model":
            return Start.of(load({"model": name, "limit": 2}, name), self._out)
        saved = self._read(name)
        alike = (start for study, start in self._named if study.source.document == saved.document)
        start = next(alike, None) or Start.of(self._rebuilt(saved, name), self._out)
        study = start.study.with_outcome(saved.outcome)
        if not study.source.posterior:
            medians = {name: float(f"{x:.6g}") for name, x in saved.medians.items()}
            study = replace(study, fixed={**study.fixed, **medians})
        if math.isfinite(saved.limit) and study.criteria.limits and not study.listed_limits:
            study = study.with_limit(saved.limit)  # it may have come from --levels
        return replace(start, study=study, uncertain=tuple(saved.medians))

    def _rebuilt(self, saved: SavedMap, name: str) -> Study:
        """A saved study that the user did not name, if it needs no file that they did not."""
        document = saved.document
        model = str(document.get("model", "sidarthe")).strip()
        if not document or model.lower() == "external":
            raise InputError("this map is of runs from elsewhere, so there is no model")
        own = {study.spec.name.strip(): start.model for study, start in self._named}
        if model.lower() not in MODELS and model not in own:
            raise InputError(f"this map uses {model}; if that is a declared model, {NAME_IT}")
        file = {key: value for key, value in document.items() if key in PLAIN}
        with well_formed():
            matrices = document.get("strata", {}).get("contacts", {}).values()
            if document.get("reports") or not all(isinstance(each, list) for each in matrices):
                raise InputError(f"this map rests on files of reports or of contacts; {NAME_IT}")
            priors = {k: x for k, x in document.get("uncertain", {}).items() if "table" not in x}
            drawn = {k: x for k, x in saved.medians.items() if k not in priors}
            file |= {"fixed": {**file.get("fixed", {}), **drawn}, "uncertain": priors}
        file |= {"model": own.get(model, model.lower()), "strata": document.get("strata")}
        return load(file, name)


def _policy(name: str) -> str:
    if name not in POLICIES:
        raise InputError("choose a policy from the list")
    return name
