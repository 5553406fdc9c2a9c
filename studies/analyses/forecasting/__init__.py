"""Forecasts of what will be reported, and the record of those from earlier dates."""

from studies.analyses.forecasting.analysis import Forecast, forecast
from studies.analyses.forecasting.outlook import Outlook

__all__ = ["Forecast", "Outlook", "forecast"]
