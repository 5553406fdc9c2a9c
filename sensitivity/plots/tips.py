"""Days and numbers as a plot's tips give them. This does not import matplotlib."""

from datetime import date, timedelta


def when(start: date | None, day: float) -> str:
    """A date, where days count from a `start`."""
    if not start:
        return f"Day {day:,.5g}"
    found = start + timedelta((day + 1e-9) // 1)
    return f"{found.day} {found:%b %Y}"


def amount(value: float, unit: str = "", start: date | None = None) -> str:
    """With its unit, which brings its own space; or as a date, if it counts days from a `start`."""
    if start and abs(value) < 1e5:
        return when(start, value)
    return (f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}") + unit
