"""Long benchmarks, whose results are kept as they come."""

import json
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd


def resumed(path: Path, names: Iterable[str], run: Callable[[str], dict[str, Any]]) -> pd.DataFrame:
    """A row for each name, with its seconds of CPU. Those that the file holds are not run again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = path.read_text().splitlines() if path.exists() else []
    rows, names = {row["name"]: row for row in map(json.loads, lines)}, [*names]
    for name in names:
        if name not in rows:
            began = time.process_time()
            rows[name] = {"name": name, **run(name), "seconds": time.process_time() - began}
            with path.open("a") as file:
                file.write(json.dumps(rows[name]) + "\n")
    return pd.DataFrame([rows[name] for name in names])
