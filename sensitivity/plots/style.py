"""The look that all plots share: sizes in print, and one colour for one thing.

The colours are from Paul Tol's schemes and Okabe and Ito's, which colour-blind readers can tell
apart. Those that meet in one plot also differ in lightness, and so read in grey.
"""

from typing import Any

COLUMN, PAGE = 3.5, 7.2  # inches: one column of a journal, and two
SMALL, LABEL, TITLE = 7.0, 8.0, 8.5  # points; ticks, legends and notes are SMALL
DPI = 250

ESTIMATE = POSTERIOR = "#004488"
BAND = "#A9C7E8"  # the doubt around an estimate
PRIOR = "#BBBBBB"
DATA = "#000000"
OTHER = "#999999"  # what is there only for comparison
CLOSED = "#E6E6E6"  # days of lockdown
SHUT = "#CCCCCC"  # no contact at all, where a lesser cut is paler in proportion
SAFE = "#44AA99"
RISK = "#882255"  # a limit broken, or the chance of it
CAVEAT = "#DDAA33"  # what only looks safe
LIMIT = "#D55E00"  # a limit, or the accepted risk
LIMIT_LINE: dict[str, Any] = {"color": LIMIT, "linestyle": (0, (5, 2)), "linewidth": 1.2}
S1, ST, SHAPLEY = "#332288", "#DDCC77", "#AA4499"

# For series with no meaning of their own. Use both, since eight colours cannot differ in grey.
COLOURS = "#0072B2", "#E69F00", "#000000", "#56B4E9", "#009E73", "#CC79A7", "#663300", "#999999"
DASHES: tuple[Any, ...] = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
)
