"""The cases for `simulate`: from an analyst's table, or from the study itself."""

import logging
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError, within
from sensitivity.io import dates
from sensitivity.io.choosing import NOT, Where, conditions
from sensitivity.io.names import match
from sensitivity.io.numbers import BOOLEANS, readings
from sensitivity.io.tables import LABELS, Table, read_table
from sensitivity.space import Space, Steps, pair, product, ticks
from studies.definition.calendar import date_of
from studies.definition.outcomes import OUTCOMES
from studies.definition.requirements import faults, require_cases, require_whole_space
from studies.definition.study import Study

log = logging.getLogger("fpsp")

POINTS, DRAWS, MOST_CASES = 41, 100, 10_000_000


@dataclass(frozen=True)
class Cases:
    study: Study  # which knows every word that the cases use
    table: pd.DataFrame  # parameters as numbers, and any labels
    parameters: list[str]
    lines: tuple[int, ...] = ()  # in the file, if there is one
    as_dates: Mapping[str, Any] = field(default_factory=dict)  # columns to show so

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.lines else f"case {row + 1}"

    @property
    def titles(self) -> list[str]:
        """Each case's first label, or else its values."""
        labels, show = [x for x in self.table if x not in self.parameters], self.study.text.show
        return [
            (str(row[labels[0]]) if labels else "")
            or ", ".join(f"{name} = {show(name, row[name])}" for name in self.parameters)
            for _, row in self.table.iterrows()
        ]

    def beside(self, outcomes: Mapping[str, Any]) -> pd.DataFrame:
        """The cases as people read them, and then their outcomes, which keep their own names."""
        table = self.study.space.worded(self.table).assign(**self.as_dates)
        for name in outcomes:
            if name in table:
                other = f"{name}_given"
                while other in table or other in outcomes:
                    other += "_"
                log.info(f"The cases' column {name} has an outcome's name, and becomes {other}.")
                table = table.rename(columns={name: other})
        return pd.concat([table, pd.DataFrame(dict(outcomes), index=table.index)], axis=1)


def given_cases(
    study: Study, cases: Any, keep: Any = (), decimal: Any = None, where: Any = None
) -> Cases:
    """From a file, a DataFrame or a dictionary. They need not give the uncertain inputs."""
    if isinstance(cases, str | Path):
        medians = {item.name: item.median for item in study.space.uncertain}
        certain = replace(study, space=Space(study.space.axes), fixed={**study.fixed, **medians})
        return read_cases(certain, Path(cases), keep, decimal, where)
    table = pd.DataFrame(
        dict(zip(cases, np.broadcast_arrays(*map(np.ravel, dict(cases).values())), strict=True))
    )
    places = {x: study.space.numbers(x, table[x]) for x in study.space.words if x in table}
    return Cases(study, table.assign(**places), list(table))


def read_cases(
    study: Study, path: Path, keep: Collection[str], decimal: str | None, where: Where = None
) -> Cases:
    """Text is carried along. Numbers under an unknown name are probably a misspelling."""
    known = {*study.parameters, *study.fixed, *study.spec.words, *study.space.names}
    table = read_table(path, known, decimal, where)
    labels = {table.find(name) for name in keep}
    choosing = (name.removesuffix(NOT).strip() for name in conditions(where))
    labels |= {table.find(name) for name in choosing if not match(name, known)}
    results = {name + suffix for name in {*OUTCOMES, *study.outcomes} for suffix in ("", "_sem")}
    columns: dict[str, Any] = {}
    parameters, as_dates = [], {}
    for header, cells in table.columns.items():
        name = match(header, known)
        text = any(cells) and not table.is_numeric(header)
        if name is None and header not in labels and not text and match(header, results):
            log.info(f"{path}: the column {header} is an outcome, and is not used.")
        elif header in labels or (
            name is None and (header.casefold() in LABELS or not table.is_numeric(header))
        ):
            columns[header] = cells
        else:
            name = name or header
            try:
                study.parameter(name)
            except InputError as error:
                raise InputError(f"{path}: {error} (or carry it along with --keep)") from None
            if name in columns:
                raise InputError(f"{path}: has two columns for {name}; remove one")
            parameters.append(name)
            if axis := _word_axis(study, name, table, header):
                study, columns[name] = (
                    _knowing(study, axis),
                    np.array(table.each(header, axis.place)),
                )
            elif study.text.is_day(name) and any(_is_date(study, header, x) for x in cells):
                columns[name], as_dates[name] = _days(study, table, header), cells
            else:
                columns[name] = table.numbers(header)
    if not parameters:
        raise InputError(
            f"{path}: no column is a parameter; the header is {', '.join(table.columns)}"
        )
    with within(path):
        require_cases(study, parameters)
    broken, reason = faults(
        study, {}, len(table.lines), {name: columns[name] for name in parameters}
    )
    if broken.any():
        raise table.error(int(broken.argmax()), reason(int(broken.argmax())))
    return Cases(study, pd.DataFrame(columns), parameters, table.lines, as_dates)


def _word_axis(study: Study, name: str, table: Table, header: str) -> Steps | None:
    """The study's own words for a parameter; else, for a function, those that the table has."""
    if name in study.space.names:
        item = study.space.inputs[study.space.names.index(name)]
        return item if isinstance(item, Steps) and item.words else None
    if not study.spec.has("words") or study.text.is_day(name) or name in study.created:
        return None
    usual = study.spec.words.get(name, study.fixed.get(name, study.defaults.get(name)))
    cells = [cell for cell in table.columns[header] if cell]
    if isinstance(usual, bool) or (cells and {x.casefold() for x in cells} <= BOOLEANS.keys()):
        return Steps(name, (0.0, 1.0), words=(False, True))
    if not isinstance(usual, str) and (usual is not None or table.is_numeric(header)):
        return None
    if "" in table.columns[header]:
        raise table.error(table.columns[header].index(""), f"{name} is empty; give it a value")
    words = tuple(dict.fromkeys([*cells, ""]))  # an axis needs two, and no case has the last
    return Steps(name, tuple(map(float, range(len(words)))), words=words)


def _knowing(study: Study, axis: Steps) -> Study:
    if axis.name in study.space.names:
        return study
    space = Space([*study.space.axes, axis], study.space.uncertain)
    others = {name: word for name, word in study.spec.words.items() if name != axis.name}
    return replace(study, space=space).with_spec(words=others)


def _is_date(study: Study, header: str, cell: str) -> bool:
    """Five digits are a spreadsheet's date if that is near day 0, and they are no duration."""
    start, day = study.text.start_date, dates.readings(cell).get("dmy")
    if not readings(cell):
        return bool(dates.readings(cell))
    return bool(start and day and abs(day.year - start.year) <= 10 and header.lower() != "days")


def _days(study: Study, table: Table, header: str) -> np.ndarray:
    """A column of dates, in which a day's number may stand too."""
    cells, start = table.columns[header], study.text.start_date
    order = dates.evident_order(cells)

    def in_days(cell: str) -> str:
        if not _is_date(study, header, cell):
            return cell
        if not start:
            raise InputError(f"{header} is a date, so {study.source.origin} needs a start_date")
        if len(meant := dates.meanings(cell, order)) != 1:
            raise InputError(f"the day and month of {cell} are unclear; write it as 2020-05-04")
        return str((meant.pop() - start).days)

    numbered = {**table.columns, header: tuple(table.each(header, in_days))}
    return replace(table, columns=numbered).numbers(header)


def own_cases(study: Study, seed: int) -> Cases:
    """The grid of the study's axes, each point beside the same draws of its uncertain inputs."""
    require_whole_space(study)
    space, start = study.space, study.text.start_date
    values, count = [ticks(axis, POINTS) for axis in space.axes], DRAWS if space.uncertain else 1
    if math.prod(map(len, values)) * count > MOST_CASES:
        raise InputError(
            f"{study.source.origin}: its grid is over {MOST_CASES:,} cases; give --cases"
        )
    u = np.random.default_rng(seed).random((count, len(space.uncertain)))
    points = pair(product(values), Space(uncertain=space.uncertain).quantiles(u))
    table = pd.DataFrame(points, columns=space.names)
    # Beside the days, and not in their place, since a grid's days need not be whole.
    as_dates = {
        f"{name}_date": table[name].map({x: str(date_of(start, x)) for x in table[name].unique()})
        for name in space.names
        if start and study.text.is_day(name)
    }
    return Cases(study, table, space.names, as_dates=as_dates)
