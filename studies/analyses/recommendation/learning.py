"""What is worth learning before a study's policy is chosen."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from sensitivity.decisions.information import FEWEST_DRAWS, MOST_CHOICES, Information, Response
from sensitivity.plots.figure import Plot
from sensitivity.plots.information import Track, plot_information
from sensitivity.plots.tradeoff import Scale
from sensitivity.progress import progress
from studies.analyses.recommendation.effort import Searched
from studies.analyses.recommendation.wording import Wording
from studies.definition.study import Study
from studies.simulation.limits import CHANCE

ALL = "all"
MOST_NAMED = 8  # policies that a plot lists by name


@dataclass(frozen=True)
class Learning:
    tables: dict[str, pd.DataFrame]  # by the names of their files
    plot: Plot
    answers: list[str]


def gather(searched: Searched) -> Information | None:
    """None where no policy is safe, nothing is uncertain, or there are too few draws to tell."""
    problem, decision = searched.problem, searched.decision
    uncertain = any(item.name != CHANCE for item in problem.space.uncertain)
    count, draws = decision.trials.harm.shape
    draws += searched.spare // min(count, MOST_CHOICES)
    if not (decision.best and uncertain and draws >= FEWEST_DRAWS):
        return None
    return Information(problem, decision.trials, decision.row(decision.best), searched.spare)


def worth_learning(words: Wording, information: Information) -> Learning:
    study = words.study
    names = [item.name for item in study.space.uncertain]
    table = _values(study, names, information)
    if days := _days(study):
        table["open_days"] = days * table["value"]
    ranked = table[: len(names)].sort_values("value", ascending=False, kind="stable")
    name = ranked["parameter"].iloc[0]
    response = information.response(names.index(name))
    labels = [*map(study.text.label, names), *table["parameter"][len(names) : -1], "All together"]
    gain, unit = _gain(words)
    plot = plot_information(
        table.assign(parameter=labels),
        gain,
        response if (clear := ranked["lower"].iloc[0] > 0) else None,
        words.scale(name),
        _tracks(words, response),
    )
    regret = words.table(response.choices, {"regret": response.regret, "risk": response.risk})
    regret.insert(0, name, response.known, allow_duplicates=True)
    regret[name] = study.space.worded(regret[[name]])
    answers = [_worth(words, ranked, table.iloc[-1], gain.factor, unit)]
    answers += [_turns(words, name, response, gain.factor, unit)] if clear else []
    return Learning({"information": table, "regret": regret}, plot, answers)


def _values(study: Study, names: list[str], information: Information) -> pd.DataFrame:
    sets = [(name, [i]) for i, name in enumerate(names)]
    for group, members in (*study.focus.groups.items(), (ALL, names)):
        if inputs := sorted({names.index(name) for name in members if name in names}):
            sets.append((group, inputs))
    rows = []
    with progress(f"{study.name}: valuing information") as report:
        for name, inputs in sets:
            rows.append({"parameter": name, **asdict(information.value(inputs))})
            report(len(rows), len(sets))
    return pd.DataFrame(rows)


def _days(study: Study) -> float:
    """With the default aim, the days over which the share is counted, if they are fixed."""
    moving = {"days", "release_day", "release_below"} & {*study.space.names}
    if (
        study.criteria.objective
        or not study.spec.has("policy")
        or moving
        or "release_below" in study.fixed
    ):
        return 0
    values = study.known
    return values["days"] - values["release_day"]


def _gain(words: Wording) -> tuple[Scale, str]:
    """How a gain in the aim is plotted, and what follows its number in a sentence."""
    study = words.study
    if study.criteria.objective:
        unit = study.outcomes[study.criteria.objective.outcome].unit
        return Scale(words.aim_scale.label), unit.replace("%", " percentage points")
    if days := _days(study):
        return Scale(f"Open days out of {days:g}", factor=days), f" of the {days:g} days"
    return Scale("Open days (% of days)", factor=100), "% of days"


def _tracks(words: Wording, response: Response) -> list[Track]:
    """A few policies by name, and otherwise each axis that moves."""
    best, recommended = response.choices, response.recommended
    policies = [words.policy(choice) for choice in (*best, recommended)]
    named = list(dict.fromkeys(policies))[::-1]
    if len(words.axes) > 1 and len(named) <= MOST_NAMED and max(map(len, named)) <= 28:
        places = np.array([named.index(policy) for policy in policies])
        return [Track(Scale("", named), places[:-1], places[-1])]
    moved = np.flatnonzero((best != recommended).any(0))
    return [Track(words.scale(words.axes[i]), best[:, i], recommended[i]) for i in moved]


def _worth(words: Wording, ranked: pd.DataFrame, whole: pd.Series, factor: float, unit: str) -> str:
    def gain(row: pd.Series) -> str:
        value, lower, upper = (_number(factor * row[k]) for k in ("value", "lower", "upper"))
        return f"{value}{unit} ({lower} to {upper})"

    top, buy = (
        ranked.iloc[0],
        f"improve {words.aim} by" if words.study.criteria.objective else "open a further",
    )
    if max(whole["upper"], top["upper"]) == 0:
        return "On no draw would knowing the uncertain inputs have led to a better policy."
    together = f" Knowing them all would {buy} {gain(whole)}."
    if top["lower"] == 0 and len(ranked) > 1:
        return f"No uncertain input is clearly worth learning on its own.{together}"
    same = ", at the same risk" * bool(words.study.criteria.limits)
    name = words.study.text.words(top["parameter"])
    alone = f"Knowing {name} before choosing would {buy} {gain(top)} on average{same}."
    if len(ranked) == 1:
        return alone
    close = ranked["parameter"][1:][ranked["upper"][1:] >= top["lower"]]
    if len(close):
        return f"{alone} Of the other inputs, {' or '.join(close)} may be worth as much.{together}"
    return f"{alone} That is the most of any uncertain input.{together}"


def _turns(words: Wording, name: str, response: Response, factor: float, unit: str) -> str:
    def at(i: int) -> str:
        return f"at {name} = {words.study.text.show(name, response.known[i])}"

    def sentences() -> Iterator[str]:
        low, high = len(response.known) // 20, -1 - len(response.known) // 20
        one, other = (words.policy(response.choices[i]) for i in (low, high))
        if one != other:
            yield f"The best policy tried is {one} {at(low)}, and {other} {at(high)}."
        worst = int(response.regret.argmax())
        yield (
            f"The regret of the recommended policy reaches "
            f"{_number(factor * response.regret[worst])}{unit} {at(worst)}."
        )
        if share := response.unsafe.mean():
            yield f"It would be too risky for about {share:.0%} of the values of {name}."

    return " ".join(sentences())


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.{2 + (value >= 10)}g}"
