"""The question that each analysis answers, in plain words."""

from studies.analyses.findings.words import briefly
from studies.definition.study import Study


def question(study: Study, analysis: str) -> str:
    limits = briefly(map(study.text.describe_limit, study.criteria.limits))
    axes = briefly(study.text.words(axis.name) for axis in study.space.axes)
    outcome = study.text.words(study.outcome)
    best = "opens most"
    if aim := study.criteria.objective:
        best = f"makes {study.text.words(aim.outcome)} {'most' if aim.maximize else 'least'}"
    return {
        "calibrate": "What do the reports say, and does the model fit them?",
        "curves": "What happens over time?",
        "level_sets": f"For which {axes} can we say that {limits}?"
        if limits
        else f"How does {outcome} depend on {axes}?",
        "recommend": f"Which choice of {axes} {best}{f', while {limits}' * bool(limits)}?",
        "scenarios": f"When is it no longer true that {limits}?",
        "indices": f"Which inputs decide {outcome}?",
    }[analysis]
