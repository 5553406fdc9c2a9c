"""The maps in a results folder, read as data. Nothing in one ever names a file to read or run."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.experiment.ax_json import well_formed
from sensitivity.io.tables import Table, read_table
from sensitivity.io.text import read_json
from sensitivity.levels import WITHIN, tag
from studies.definition.calendar import date_of
from studies.definition.outcomes import OUTCOMES
from studies.definition.study import Study
from studies.explorer.controls import label

MOST_TICKS = 101


@dataclass(frozen=True)
class SavedMap:
    """Its arrays are [first axis, second axis], with one column if there is no second."""

    document: Mapping[str, Any]  # the study, as it was written
    outcome: str
    levels: list[float]
    limit: float
    ticks: dict[str, list[float | str]]  # of the first two axes
    held: dict[str, float | str]  # the other axes, at the middle slice
    medians: dict[str, float]  # of the uncertain inputs
    shown: np.ndarray
    chances: bool  # whether that is the chance of being safe, and not the outcome
    safe: np.ndarray
    undecided: np.ndarray  # it only looks safe
    provenance: Any
    current: bool = True
    study: Study | None = field(default=None, compare=False)  # if it can be run

    @property
    def meaning(self) -> str:
        return "Chance that it is safe (%)" if self.chances else self.label(self.outcome)

    def point(self, *cell: float) -> dict[str, Any]:
        places = zip(self.ticks.items(), cell, strict=False)
        return {name: ticks[round(i)] for (name, ticks), i in places} | self.held

    def describe(self, across: float, up: float) -> str:
        point = self.point(across, up)
        value = self.shown[round(across), round(up) if len(self.ticks) > 1 else 0]
        where = ", ".join(f"{name} = {self.show(name, x)}" for name, x in point.items())
        found = f"{value:.3g}%" if self.chances else self.show(self.outcome, value)
        return f"At {where}, the map has {found}"

    def label(self, name: str) -> str:
        if self.study:
            return label(self.study, name)
        built_in = OUTCOMES[name].label if name in OUTCOMES else name
        return str(self.document.get("labels", {}).get(name, built_in))

    def show(self, name: str, value: float | str) -> str:
        if isinstance(value, str):
            return value
        if self.study:
            return self.study.text.show(name, value)
        ends = self.document.get("vary", {}).get(name, {})
        with suppress(ValueError, KeyError, TypeError, OverflowError):
            date.fromisoformat((ends.get("range") or ends["values"])[0])
            return str(date_of(date.fromisoformat(self.document["start_date"]), value))
        return f"{value:.4g}"


def find_maps(folder: Path) -> dict[str, Path]:
    return {
        path.parent.resolve().name if path.parent == folder else path.parent.name: path.parent
        for path in sorted([*folder.glob("grid.csv"), *folder.glob("*/grid.csv")])
    }


def read_map(folder: Path) -> SavedMap:
    with within(folder / "summary.json"), well_formed():
        summary = read_json(folder / "summary.json")
        axes, outcome = [*map(str, summary["axes"])], str(summary["outcome"])
        document, levels = dict(summary["study"]), [*map(float, summary["levels"])]
        medians = {name: float(x) for name, x in summary["medians"].items()}
        limit = math.nan if summary["limit"] is None else float(summary["limit"])
    grid = read_table(folder / "grid.csv", axes)
    columns = {name: _axis(grid, name) for name in axes}
    ticks = {name: list(dict.fromkeys(values)) for name, values in columns.items()}
    shape = [*map(len, ticks.values())]
    if math.prod(shape) != len(grid.lines):
        raise InputError(f"{grid.path}: is not a whole grid; run fpsp level_sets again")
    every = [slice(None, None, math.ceil((n - 1) / (MOST_TICKS - 1)) or 1) for n in shape[:2]]
    cut: Any = (*every, *(n // 2 for n in shape[2:]))

    def plane(table: Table | None, *names: str) -> np.ndarray | None:
        """The first of these columns that the table has."""
        for name in names if table and len(table.lines) == len(grid.lines) else ():
            if table and name in table.columns:
                values = table.numbers(name, missing=True).reshape(shape)[cut]
                return values.reshape(len(values), -1)
        return None

    sets = read_table(folder / "safe.csv", axes) if (folder / "safe.csv").exists() else None
    chances = plane(grid, f"p_{WITHIN}", f"p_below_{tag(limit)}") if medians else None
    if medians and (risk := plane(grid, "risk")) is not None:
        chances = 1 - risk
    if (shown := plane(grid, "estimate") if chances is None else 100 * chances) is None:
        raise InputError(f"{grid.path}: has no column estimate; run fpsp level_sets again")
    safe, rising = (
        np.zeros(shown.shape, bool) if marks is None else marks > 0
        for marks in (plane(sets, WITHIN, f"below_{tag(limit)}"), plane(sets, "still_rising"))
    )
    holds = safe & ~rising  # earlier releases wrote no verdict
    if sets and "verdict" in sets.columns and len(sets.lines) == len(grid.lines):
        holds = (np.reshape(sets.columns["verdict"], shape) == "holds")[cut].reshape(shown.shape)
    return SavedMap(
        document,
        outcome,
        levels,
        limit,
        {name: ticks[name][some] for name, some in zip(axes, every, strict=False)},
        {name: ticks[name][len(ticks[name]) // 2] for name in axes[2:]},
        medians,
        shown,
        chances is not None,
        holds,
        safe & ~holds,
        summary.get("provenance"),
    )


def _axis(grid: Table, name: str) -> list[Any]:
    try:
        return grid.numbers(name).tolist()
    except InputError:  # an axis of words
        return list(grid.columns[grid.find(name) or name])
