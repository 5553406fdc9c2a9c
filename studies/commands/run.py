"""fpsp run"""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from studies.commands import options
from studies.definition.file.loading import load


def run(
    name: options.StudyName,
    out: options.Folder = Path("results"),
    seed: options.Seed = None,
    formats: options.Formats = "png",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Do all that the study has the sections for and is not current, and write the briefing."""
    kinds, study = options.formats(formats), load(name)

    from studies.report import saved
    from studies.routine import STEPS, run_with

    def cluster() -> AbstractContextManager[Any]:
        from sensitivity.evaluation.cluster import connect

        return connect(workers, scheduler)

    routine = run_with(study, out, seed, kinds, cluster)
    if not (routine.done or routine.failed):
        print("Nothing has changed, so the saved answers stand.")
    for step in (step for step in STEPS if step in (*routine.done, *routine.current)):
        print(f"{step}: {saved.section(out / study.name, step)['answers'][0]}")
    print(f"\nBriefing: {routine.report}")
    if routine.failed:
        raise SystemExit(f"Failed: {', '.join(routine.failed)}. The other steps are done.")
