"""Forecasts of what will be reported, and the record of those from earlier dates."""

from studies.analyses.forecasting.analysis import Forecast, forecast
from studies.analyses.forecasting.outlook import Outlook
from studies.analyses.forecasting.record import Backtest, backtest

__all__ = ["Backtest", "Forecast", "Outlook", "backtest", "forecast"]
