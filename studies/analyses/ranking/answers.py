"""A ranking in plain words."""

import pandas as pd

from sensitivity.indices.replicates import Indices
from studies.analyses.findings.words import briefly, listed
from studies.definition.study import Study

DEPENDENT = (
    "Some inputs are drawn together, so they share the credit for what they tell of each other, "
    "and Shapley effects rank them. S1 is then the variance that learning an input would remove, "
    "with all that it tells of the others. ST is what would be left if all the others were known, "
    "and may be the smaller. A main effect is the mean given the input's value, not the effect of "
    "changing it alone. Pairs have no index."
)


def ranking_answers(study: Study, found: Indices) -> list[str]:
    key = _key(found)
    ranked = found.table.sort_values(key, ascending=False)
    answers = [_lead(study, found, found.table, study.text.words(study.outcome))]
    if len(rest := ranked[1:][ranked[key][1:] >= 0.01][:5]):
        shares = (f"{study.text.words(x['parameter'])} {x[key]:.0%}" for _, x in rest.iterrows())
        how = "by Shapley effect" if found.dependent else "with their interactions"
        answers.append(f"Next, {how}: {', '.join(shares)}.")
    if idle := ranked["parameter"][ranked[f"{key}_upper"] < 0.01].tolist():
        named = ", ".join(map(study.text.words, idle) if len(idle) <= 5 else idle)
        answers.append(f"Under 1% each, even with interactions: {named}.")
    if found.dependent:
        borrowed = ranked[(ranked["ST_upper"] < 0.002) & (ranked["shapley_lower"] > 0.01)]
        if len(borrowed):
            answers.append(
                f"Once the other inputs are known, next to nothing is added by "
                f"{listed((study.text.words(name) for name in borrowed['parameter']), 'or')}."
            )
        answers.append(DEPENDENT)
    return answers


def heavy_tail_answers(study: Study, found: Indices, direct: bool) -> list[str]:
    words = study.text.words(study.outcome)
    doubt = f"A few extreme cases make much of the variance of {words}, so its shares are not "
    doubt += "reliable" + " from so few simulations" * direct + "."
    if found.logarithm is None:
        return [f"{doubt} {pawn_answer(study, found)}"]
    return [
        f"{doubt} {_lead(study, found, found.logarithm, f'the logarithm of {words}')}",
        "The logarithm's indices are in indices_log.csv.",
        pawn_answer(study, found),
    ]


def pawn_answer(study: Study, found: Indices) -> str:
    leaders = _leaders(study, found.pawn, "pawn")
    return (
        f"By PAWN, which does not rest on variance, the distribution of "
        f"{study.text.words(study.outcome)} "
        f"moves most with {leaders}."
    )


def limit_answer(study: Study, found: Indices) -> str:
    """About `study`'s limits, whichever outcome was ranked."""
    claim = f"whether {listed(map(study.text.describe_limit, study.criteria.limits))}"
    claim += " on average over the replicates" * (study.replicates > 1)
    if found.limits is None:
        side = "nearly always" if (found.holds or 0) > 0.5 else "hardly ever"
        return f"Nothing is ranked for {claim}, since that {side} holds."
    return (
        f"For {claim}, which holds in about {found.holds:.0%} of cases, what matters most is "
        f"{_leaders(study, found.limits, _key(found))}."
    )


def _key(found: Indices) -> str:
    return "shapley" if found.dependent else "ST"


def _close(table: pd.DataFrame, key: str) -> list[str]:
    """The first, and those that cannot be told from it."""
    ranked = table.sort_values(key, ascending=False)
    return ranked["parameter"][ranked[f"{key}_upper"] >= ranked[f"{key}_lower"].iloc[0]].tolist()


def _leaders(study: Study, table: pd.DataFrame, key: str) -> str:
    return briefly(map(study.text.words, _close(table, key)))


def _lead(study: Study, found: Indices, table: pd.DataFrame, words: str) -> str:
    key = _key(found)
    top, leaders = table.loc[table[key].idxmax()], _leaders(study, table, key)
    if study.text.words(top["parameter"]) != top["parameter"]:  # a symbol keeps its case
        leaders = leaders[0].upper() + leaders[1:]
    alone = len(_close(table, key)) == 1
    lead = "matters most: it" if alone else f"matter most, too close to rank: {top['parameter']}"
    share = f"{top[key]:.0%} ({top[f'{key}_lower']:.0%} to {top[f'{key}_upper']:.0%})"
    if found.dependent:
        return (
            f"{leaders} {lead} accounts for {share} of the variance of {words}, by its Shapley "
            f"effect, and learning its value would remove {top['S1']:.0%}."
        )
    return (
        f"{leaders} {lead} alone accounts for {top['S1']:.0%} of the variance of {words}, and "
        f"with its interactions for {share}."
    )
