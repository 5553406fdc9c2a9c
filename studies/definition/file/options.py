"""Reading the options of [vary], and what they may still get wrong."""

from collections.abc import Iterator

from sensitivity.errors import InputError, within
from studies.definition.file.schema import StudyFile
from studies.definition.options import Option, Options
from studies.definition.study import Study


def options_of(file: StudyFile) -> Options:
    return Options({name: [*x.options.values()] for name, x in file.vary.items() if x.options})


def check_options(study: Study) -> None:
    for axis, options in study.options.axes.items():
        with within(f"[vary] {axis}"):
            if not study.spec.has("simulation"):
                raise InputError("an outside simulator is handed words; list them as values")
            if axis in (*study.spec.parameters, *study.named, *study.options.names):
                raise InputError("is a parameter's name; give the axis of options another")
            for word, option in zip(study.space.words[axis], options, strict=True):
                with within(f"option {word}"):
                    if fault := next(_faults(study, axis, option), None):
                        raise InputError(fault)


def _faults(study: Study, axis: str, option: Option) -> Iterator[str]:
    others = Options({k: each for k, each in study.options.axes.items() if k != axis})
    for name, value in option.items():
        if not (known := study.parameter(name)).allows(value):
            yield f"{name} is {value:g}; {known.advice}"
        if name in (*study.space.names, *others.names, *study.derived, *study.spec.words):
            yield f"{name} is also varied, uncertain, a formula or a word elsewhere; keep one"
        if name in study.report_only:
            yield f"{name} is about the reports, and the past is no choice; fix it"
        if not study.uses(name):
            yield f'{name} has no effect under policy = "{study.compartmental.policy}"'
    own = {name for each in study.options.axes[axis] for name in each}
    valued = {*option, *study.fixed, *study.defaults}
    for name in sorted({*study.spec.lacking(study.named)} & own - valued):
        yield f"leaves {name} with no value; set it in every option, or under [fixed]"
