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
    import charset_normalizer as charset_normalizer
    import distributed as distributed
    import filelock as filelock
    import h5netcdf as h5netcdf
    import jinja2 as jinja2
    import openpyxl as openpyxl
    import pandas as pd
    from dateutil import parser as date_parser
    from scipy import stats as stats
else:
    charset_normalizer = _OnFirstUse("charset_normalizer")
    date_parser = _OnFirstUse("dateutil.parser")
    distributed = _OnFirstUse("distributed")
    filelock = _OnFirstUse("filelock")
    h5netcdf = _OnFirstUse("h5netcdf")
    jinja2 = _OnFirstUse("jinja2")
    openpyxl = _OnFirstUse("openpyxl")
    pd = _OnFirstUse("pandas")
    stats = _OnFirstUse("scipy.stats")
