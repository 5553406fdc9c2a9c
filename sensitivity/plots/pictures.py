"""A plot as files, and as a page shows it."""

import base64
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sensitivity.plots import FORMATS
from sensitivity.plots.figure import Plot


def draw(figure: Callable[[], Plot], stem: Path, formats: Sequence[str]) -> dict[str, Any]:
    """Write a plot, and return it as the report shows it. Older formats are kept up to date."""
    plot, wanted = figure(), with_existing(stem, formats)
    paths = plot.save(stem, wanted)
    png = paths[0].read_bytes() if "png" in wanted else plot.image()
    return {
        "name": stem.name,
        "png": base64.b64encode(png).decode(),
        "tips": plot.tips(),
        "width": round(min(plot.get_figwidth() * 135, 1000)),
        "aspect": round(plot.get_figwidth() / plot.get_figheight(), 3),
    }


def with_existing(stem: Path, formats: Sequence[str]) -> list[str]:
    return [each for each in FORMATS if each in formats or Path(f"{stem}.{each}").exists()]
