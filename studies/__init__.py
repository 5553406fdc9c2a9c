"""Study files, and what can be done with them. docs/reference/python.md describes these names.

They are imported on first use, so that `--help` and a bad study file need neither torch nor Ax.
"""

from importlib import import_module
from typing import Any

from studies.commands.clashes import refuse_clashes

refuse_clashes()

_HOMES = {
    "InputError": "sensitivity.errors",
    "load": "studies.definition.file.loading",
    "outcomes_of": "studies.simulation.cases",
    "paths_of": "studies.simulation.trajectories",
    "averaged_study": "studies.simulation.compartmental",
    "draw_curves": "studies.analyses.curves.analysis",
    "fit_reports": "studies.analyses.calibration",
    "informed": "studies.analyses.calibration",
    "backtest": "studies.analyses.forecasting",
    "forecast": "studies.analyses.forecasting",
    "map_levels": "studies.analyses.maps.analysis",
    "rank_inputs": "studies.analyses.ranking.analysis",
    "find_policy": "studies.analyses.recommendation",
    "find_scenarios": "studies.analyses.scenarios.analysis",
    "run": "studies.routine",
    "replay": "studies.analyses.replay",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'studies' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
