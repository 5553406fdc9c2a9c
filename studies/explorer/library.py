"""All that the page can show. A request picks from it by key, and so never names a file."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from models.library import MODELS
from sensitivity.errors import InputError
from sensitivity.experiment.ax_json import well_formed
from sensitivity.io.text import read_saved
from studies.definition.file.loading import load
from studies.definition.provenance import is_current
from studies.definition.study import Study
from studies.explorer.controls import Control, controls_of, set_to, typed, write
from studies.explorer.followed import Followed, stamps
from studies.explorer.saved import SavedMap, find_maps, read_map
from studies.explorer.scenario import Scenario, simulate
from studies.explorer.start import Start, model_path

# The parts of a saved study that cannot name a file. Those that can are looked at one by one.
PLAIN = {
    *("policy", "dynamics", "outcome", "levels", "limit", "minimize", "maximize", "tolerance"),
    *("observed", "rule", "start_date", "title", "caveats", "fixed", "vary", "outcomes"),
    *("limits", "phases", "stages", "labels", "replicates", "risk", "drift", "events"),
    *("watch", "tiers", "overlay", "groups"),
}
LOOKED_AT = {"model", "uncertain", "strata"}
NAME_IT = "to run it, name its study file after `fpsp explore`"


class Library:
    def __init__(self, studies: Sequence[Study], folder: Path) -> None:
        self._folder = folder
        self._out = folder.resolve().parent if (folder / "grid.csv").exists() else folder
        self._named = [Followed(study, self._out) for study in studies]
        self._start, self._read = cache(self._make), cache(lambda name: read_map(self.maps[name]))
        self._simulated = lru_cache(16)(self._simulate)  # a pinned scenario is solved once
        self._version = ""
        self.refresh()

    def version(self) -> str:
        """It changes with any file that the page rests on, and is quick to find."""
        found = [each.stamp for each in self._named]
        for folder in find_maps(self._folder).values():
            found += stamps(folder / name for name in ("grid.csv", "safe.csv", "summary.json"))
            found.append(is_current(read_saved(folder / "summary.json").get("provenance"), folder))
        return hashlib.sha256(repr(found).encode()).hexdigest()[:16]

    def refresh(self) -> str:
        """Forget all that rests on files that have changed, and give the version."""
        if (version := self.version()) != self._version:
            found, first = find_maps(self._folder), [each.study.name for each in self._named]
            self.maps = {name: found[name] for name in (*first, *found) if name in found}
            for kept in self._start, self._read, self._simulated:
                kept.cache_clear()
        self._version = version
        return version

    @property
    def titles(self) -> dict[str, str]:
        studies = enumerate(each.study for each in self._named)
        return {
            **{f"study {i}": each.text.title or each.name for i, each in studies},
            **{f"model {name}": name for name in sorted(MODELS, key="sidarthe".__ne__)},
            **{f"map {name}": f"Saved: {name}" for name in self.maps},
        }

    def start(self, key: str, policy: str | None = None) -> Start:
        if key not in self.titles:
            raise InputError("choose a study or a model from the list")
        return self._start(key).under(policy)

    def controls(self, wanted: Mapping[str, Any]) -> tuple[Start, dict[str, list[Control]]]:
        start = self.start(wanted["study"], wanted["policy"])
        return start, controls_of(start, wanted["boxes"])

    def scenario(self, wanted: Mapping[str, Any]) -> tuple[Start, Scenario]:
        """An uncertain input that was typed is held at that value."""
        return self._simulated(json.dumps(wanted, sort_keys=True))

    def map(self, name: str) -> SavedMap:
        if name not in self.maps:
            raise InputError("choose a map from the list")
        named = next((x.study.source.provenance for x in self._named if x.study.name == name), None)
        saved = self._read(name)
        if not is_current(saved.provenance, self.maps[name], named):
            saved = replace(
                saved, current=False, safe=saved.safe & False, undecided=saved.safe & False
            )
        with suppress(InputError):
            return replace(saved, study=self.start(f"map {name}").study)
        return saved

    def cells(self, name: str) -> list[tuple[str, list[str]]]:
        """For each axis of a map, its box, and what goes there at each of its ticks."""
        start, saved, found = self.start(f"map {name}"), self._read(name), []
        for axis, ticks in (saved.ticks | {k: [x] for k, x in saved.held.items()}).items():
            box = start.study.control.axes.get(axis, axis)
            if box in start.words:
                found.append((box, [x if isinstance(x, str) else f"{x:g}" for x in ticks]))
            else:
                found.append((box, [write(start, box, float(f"{x:.12g}")) for x in ticks]))
        return found

    def _simulate(self, request: str) -> tuple[Start, Scenario]:
        wanted = json.loads(request)
        start = self.start(wanted["study"], wanted["policy"])
        study = set_to(start, boxes := typed(start, wanted["boxes"]))
        unknown = [x for x in start.unknown if x.name in study.fixed and x.name not in boxes]
        return start, simulate(study, unknown, start.reports)

    def _make(self, key: str) -> Start:
        kind, _, name = key.partition(" ")
        if kind == "study":
            return self._named[int(name)].start()
        if kind == "model":
            return Start.of(load({"model": name, "limit": 2}, name), self._out)
        saved = self._read(name)
        start = self._named_for(saved) or Start.of(self._rebuilt(saved, name), self._out)
        study = start.study.with_outcome(saved.outcome)
        if not study.source.posterior:
            medians = {name: float(f"{x:.6g}") for name, x in saved.medians.items()}
            study = replace(study, fixed={**study.fixed, **medians})
        if math.isfinite(saved.limit) and study.criteria.limits and not study.listed_limits:
            study = study.with_limit(saved.limit)  # it may have come from --levels
        whole = {*saved.medians} <= {*start.uncertain}  # or else a table of draws is missing
        unknown = start.unknown if whole else ()
        return replace(start, study=study, uncertain=tuple(saved.medians), unknown=unknown)

    def _named_for(self, saved: SavedMap) -> Start | None:
        for each in self._named:
            with suppress(InputError):
                if (start := each.start()).study.source.document == saved.document:
                    return start
        return None

    def _rebuilt(self, saved: SavedMap, name: str) -> Study:
        """A saved study that the user did not name, if it needs no file that they did not."""
        document = saved.document
        model = document.get("model", "sidarthe")
        if not document or str(model).strip().lower() == "external":
            raise InputError("this map is of runs from elsewhere, so there is no model")
        if not isinstance(model, Mapping):
            own = {each.study.spec.name.strip(): model_path(each.study) for each in self._named}
            model = str(model).strip()
            if model.lower() not in MODELS and model not in own:
                raise InputError(f"this map uses {model}; if that is a declared model, {NAME_IT}")
            model = own.get(model, model.lower())
        file = {key: value for key, value in document.items() if key in PLAIN}
        with well_formed():
            matrices = document.get("strata", {}).get("contacts", {}).values()
            others = [x for key, x in document.items() if key not in PLAIN | LOOKED_AT]
            if any(others) or not all(isinstance(each, list) for each in matrices):
                raise InputError(f"this map rests on files of reports or of contacts; {NAME_IT}")
            priors = {k: x for k, x in document.get("uncertain", {}).items() if "table" not in x}
            drawn = {k: x for k, x in saved.medians.items() if k not in priors}
            for key in document.get("drift", {}):
                drawn.pop(f"{key}_drift", None)
            file |= {"fixed": {**file.get("fixed", {}), **drawn}, "uncertain": priors}
        file |= {"model": model, "strata": document.get("strata")}
        return load(file, name)
