"""Whether saved runs may be reused, and whether a saved column still means the same.

A new question must reuse old runs, so these are narrower than an answer's `Provenance`.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from studies.definition import corrections
from studies.definition.study import Study

SETTINGS = {"policy", "dynamics", "tolerance", "observed", "rule", "stages"}


def identity(study: Study, settings: Mapping[str, Any]) -> dict[str, Any]:
    """What decides the outcomes. Defaults are left out, so writing one down changes nothing.

    `settings` are those of SETTINGS that the file gives another value.
    """
    cycle = "X", "T", "Y", "duty"  # of these, what is stated decides how the rest are read
    stand_in = any(name.split("_")[0] in cycle[2:] for name in (*study.fixed, *study.varied))
    fixed = {
        name: study.derived.get(name, value)
        for name, value in study.fixed.items()
        if study.uses(name)
        and name not in study.report_only
        and (
            value != study.defaults.get(name)
            or name in study.derived
            or (stand_in and name in cycle)
        )
    }
    return {
        **({"replicates": study.replicates} if study.random else {}),
        **settings,
        **{f"[fixed] {name}": value for name, value in (fixed | {**study.spec.words}).items()},
        **{
            f"[vary] {axis}, option {word}": dict(sorted(option.items()))
            for axis, options in study.options.axes.items()
            for word, option in zip(study.space.words[axis], options, strict=True)
        },
        **study.spec.identity,
        **{
            f"[drift] {name}": f"every {x.every}, sd {x.sd}, half-life {x.half_life}, held {x.held}"
            for name, x in study.drifts.items()
            if x.acts
        },
    }


def identity_of_runs(study: Study) -> dict[str, Any]:
    """What only an outcome reads is part of that outcome's definition, and changes no run."""
    unread = () if study.spec.takes_any else study.created - {*study.steering}
    idle = {f"[fixed] {name}" for name in unread}
    return {key: value for key, value in study.source.identity.items() if key not in idle}


def definitions(study: Study) -> dict[str, str]:
    """Empty for an outcome that means what it always has."""
    marks = corrections.marks(study)
    found = {name: marks.get(name, "") for name in study.outcomes}

    def given(names: Iterable[str]) -> dict[str, Any]:
        fixed = {**study.fixed, **study.derived}
        return {name: fixed[name] for name in sorted(study.sources(names)) if name in fixed}

    for name, measure in study.spec.measures.items():
        parts = {k: v for k, v in asdict(measure).items() if k != "subject"}
        found[name] = str(parts | given({*measure.parameters} & study.created)) + found[name]
    for name, formula in study.formulas.items():
        read = {each: found[each] for each in sorted(formula.names) if found.get(each)}
        read = {each: hashlib.sha256(text.encode()).hexdigest()[:12] for each, text in read.items()}
        found[name] = (
            f"{formula.text.replace(' ', '')} {read | given(formula.names & study.created)}"
            + found[name]
        )
    return found


def asked(study: Study) -> str:
    """What an option such as --risk may have changed of the question."""
    return repr((study.outcome, [*study.wanted.limits.items()], study.wanted.risk))
