from pathlib import Path

import pandas as pd
import pytest

from studies import load, outcomes_of
from studies.figures import FIGURES, monte_carlo

MANUAL = Path(__file__).parents[3] / "docs" / "reference" / "paper.md"


@pytest.mark.parametrize("figure", [name for name in FIGURES if name != "level_sets"])
def test_each_figure_has_its_data_and_the_manual_has_its_claims(fpsp, figure):
    fpsp("paper --format png", figure)
    assert Path(f"results/paper/{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert len(pd.read_csv(f"results/paper/{figure}.csv")) > 200
    rows = Path("results/paper/claims.md").read_text().splitlines()
    assert len(rows) > 2
    assert set(rows) <= set(MANUAL.read_text().splitlines())


def test_the_monte_carlo_reference_values():
    """The reference has 4,000 draws of its own, so each tolerance is three standard errors."""
    cases, study = monte_carlo.draws(4096), load({"fixed": {"days": 1000}})
    for X, T, share in (4, 14, 0.006), (8, 28, 0.09), (5, 14, 0.40):
        peaks = outcomes_of(study, cases | {"X": X, "T": T}, "peak_percent", engine="fused")[
            "peak_percent"
        ]
        assert (peaks > 5).double().mean().item() == pytest.approx(
            share, abs=3 * (share * (1 - share) / 2000) ** 0.5
        )
