"""A table as people read it: plain names, and each interval beside its value."""

from typing import Any

import pandas as pd

from studies.definition.study import Study

HEADINGS = {
    "S1": "First order, S1",
    "ST": "Total, ST",
    "shapley": "Shapley effect",
    "mu_star": "Mean size of effect, mu_star",
    "mu": "Mean effect, mu",
    "sigma": "Its spread, sigma",
    "coverage": "Share of all failures",
    "density": "Share that fails",
    "mass": "Share of all cases",
    "coverage_50": "Inside the 50% band",
    "coverage_95": "Inside the 95% band",
    "relative_wis_log": "Error against naive, log scale",
    "relative_wis": "On counts",
    "crps": "Error, CRPS",
    "naive_crps": "A naive forecast's",
}
ENDS = {"min": "from", "max": "to", "values": "among"}


def readable(study: Study, table: pd.DataFrame) -> dict[str, list[Any]]:
    """The headings and the rows. A bare `lower` and `upper` belong to the column before them."""
    cells = {name: [_cell(x) for x in table[name]] for name in table}
    for before, name in zip(table.columns, table.columns[1:], strict=False):
        if name in ("lower", f"{before}_lower") and (upper := name[:-5] + "upper") in cells:
            ranges = zip(cells[before], cells.pop(name), cells.pop(upper), strict=True)
            cells[before] = [x if a == b else f"{x} ({a} to {b})" for x, a, b in ranges]
    if "parameter" in cells:
        cells["parameter"] = [study.text.label(name) for name in cells["parameter"]]
        headings = [_plain(name) for name in cells]
    else:
        headings = [_named(study, name) for name in cells]
    return {"columns": headings, "rows": [list(row) for row in zip(*cells.values(), strict=True)]}


def _named(study: Study, name: str) -> str:
    """In a table whose columns may be inputs or outcomes."""
    stem, _, end = name.rpartition("_")
    if name in study.space.names or name in study.outcomes:
        return study.text.label(name)
    if stem in study.space.names and end in ENDS:
        return f"{study.text.label(stem)}: {ENDS[end]}"
    return _plain(name)


def _plain(name: str) -> str:
    return HEADINGS.get(name) or name[0].upper() + name[1:].replace("_", " ")


def _cell(value: Any) -> str:
    if pd.isna(value) or not isinstance(value, float):
        return "" if pd.isna(value) else str(value)
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
