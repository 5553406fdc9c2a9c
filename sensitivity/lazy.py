"""Libraries that are slow to import, and that a refusal or an unchanged rerun does without.

Each stands here for its module, which is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _OnFirstUse:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools that look through a module's globals ask for these
            raise AttributeError(name)
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import charset_normalizer
    import distributed
    import filelock
    import openpyxl
    import pandas as pd
    from dateutil import parser as date_parser
    from scipy import stats
else:
    charset_normalizer, distributed, filelock, openpyxl, pd, date_parser, stats = map(
        _OnFirstUse,
        [
            "charset_normalizer",
            "distributed",
            "filelock",
            "openpyxl",
            "pandas",
            "dateutil.parser",
            "scipy.stats",
        ],
    )

__all__ = [
    "charset_normalizer",
    "date_parser",
    "distributed",
    "filelock",
    "openpyxl",
    "pd",
    "stats",
]
