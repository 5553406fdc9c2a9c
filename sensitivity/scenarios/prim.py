"""The patient rule induction method (Friedman and Fisher, 1999): peeling, pasting and pruning."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax
from scipy.stats import hypergeom

from sensitivity.scenarios.boxes import Box, Restriction, columns_of, inside
from sensitivity.space import Input, Space, Steps

PATIENCE = 0.05  # the share of a box that one step peels
FEWEST = 8  # cases in a box
CHANCE = 5e-4  # over the number of inputs: the search tries many cuts, so the test is strict
SOFTNESS = 0.25  # times the root of the cases that a box gets wrong: about the luck in its gain
SLIGHT = 0.01  # a restriction that raises the density by a smaller share of it is not worth saying


def stepped(item: Input) -> bool:
    """Whether an input has a few values, unlike the draws of a posterior."""
    return isinstance(item, Steps) and (not item.table or len({*item.values}) <= 32)


@dataclass(frozen=True)
class Cases:
    space: Space
    points: np.ndarray  # [case, input]
    fails: np.ndarray  # [case], booleans

    def merit(self, box: Box) -> tuple[float, float]:
        """Coverage and density."""
        within = inside(box, self.points)
        caught = np.count_nonzero(self.fails & within)
        return caught / max(self.fails.sum(), 1), caught / max(within.sum(), 1)

    def peeled(self) -> Iterator[Box]:
        """Ever smaller boxes, each without the thin slice of the last that fails least."""
        box: Box = ()
        points, fails = self.points, self.fails
        while not fails.all() and fails.sum() > self.fails.sum() / 10:
            cuts = [(cut, ~cut.allows(points)) for cut in self._cuts(points)]
            slices = [
                (fails[gone].mean(), -gone.sum(), cut)
                for cut, gone in cuts
                if 0 < gone.sum() <= len(gone) - FEWEST
            ]
            if not slices or min(slices)[0] >= fails.mean():
                return
            cut = min(slices)[2]
            box = (*(each for each in box if each[:2] != cut[:2] or cut.side == "not"), cut)
            points, fails = points[kept := cut.allows(points)], fails[kept]
            yield box

    def pasted(self, box: Box, price: float, columns: Iterable[int] | None = None) -> Box:
        """Move the sides in or out, an input at a time, to where they make the most of the
        failures inside less `price` for each case inside."""
        columns = list(range(len(self.space)) if columns is None else columns)
        for _ in range(10):
            before = {*box}
            for column in columns:
                others = tuple(each for each in box if each.column != column)
                box = others + self._best_sides(column, inside(others, self.points), price)
            if {*box} == before:
                break
        return box

    def pruned(self, box: Box) -> Box:
        """Without the restrictions that chance explains, or that hardly matter.

        Each is tested by Fisher's exact test, on the cases that it alone keeps out. The box
        as a whole must be as unlikely as all of them together.
        """
        out = np.array([~each.allows(self.points) for each in box])
        while box:
            reasons = out.sum(0)
            cases, caught = np.sum(reasons == 0), np.sum(self.fails[reasons == 0])
            alone = out[:, reasons == 1]
            more, missed = alone.sum(1), alone[:, self.fails[reasons == 1]].sum(1)
            p = hypergeom.cdf(missed, cases + more, caught + missed, more)
            gain = 1 - (caught + missed) / (cases + more).clip(min=1) * cases / max(caught, 1)
            whole = hypergeom.sf(caught - 1, len(self.fails), self.fails.sum(), cases)
            level = CHANCE / len(self.space)
            weak = ~(p < level) | (gain < SLIGHT) | (whole > level ** len(box))
            if not weak.any():
                return tuple(box[i] for i in np.argsort(-gain, kind="stable"))
            worst = int(np.where(weak, gain, np.inf).argmin())
            box, out = box[:worst] + box[worst + 1 :], np.delete(out, worst, 0)
        return box

    def settled(self, box: Box, price: float) -> Box:
        """Pasted and pruned. The sides that stay are placed again, free of those that went."""
        box = self.pruned(self.pasted(box, price))
        return self.pruned(self.pasted(box, price, columns_of(box)))

    def smoothed(self, box: Box) -> Box:
        """The box of most coverage times density, with each side amid its nearly best places.

        Where the box cuts through a slope, the very best place for these cases is mostly luck.
        """
        wrong, price = np.sum(inside(box, self.points) != self.fails), self.merit(box)[1] / 2
        for i, each in [*enumerate(box)] * 2:
            rows = np.flatnonzero(inside(box[:i] + box[i + 1 :], self.points))
            rows = rows[
                self.points[rows, each.column].argsort()[:: 1 if each.side == "min" else -1]
            ]
            x, fails = self.points[rows, each.column], self.fails[rows]  # from the side inwards
            sharp = fails[each.allows(self.points[rows])][: 2 * FEWEST].all()
            if not (sharp or self._stepped[each.column]):
                lost = (fails - price).cumsum()[:-1]
                weights = softmax(-lost / (SOFTNESS * wrong**0.5 + 0.01))
                place = np.interp(weights @ np.arange(len(lost)) + 0.5, np.arange(len(x)), x)
                box = (*box[:i], each._replace(value=float(place)), *box[i + 1 :])
        return box

    def rounded(self, box: Box) -> Box:
        """Each side at a round number, between the cases that it parts or very near them."""
        sides = []
        for each in box:
            if not self._stepped[each.column]:
                near = self.points[inside({*box} - {each}, self.points)]
                kept, x = each.allows(near).sum(), np.sort(near[:, each.column])
                first, slack = len(x) - kept if each.side == "min" else kept, kept // 300
                low, high = x[max(first - 1 - slack, 0)], x[min(first + slack, len(x) - 1)]
                each = each._replace(value=_roundest(low, high))
            sides.append(each)
        return tuple(sides)

    def _cuts(self, points: np.ndarray) -> Iterator[Restriction]:
        thin = math.ceil(PATIENCE * len(points))
        for column, x in enumerate(np.sort(points.T)):
            if self.space.names[column] in self.space.words:
                yield from (Restriction(column, "not", word) for word in np.unique(x).tolist())
                continue
            # Equal values go together.
            yield from (Restriction(column, "min", float(v)) for v in x[x > x[thin - 1]][:1])
            yield from (Restriction(column, "max", float(v)) for v in x[x < x[-thin]][-1:])

    def _best_sides(self, column: int, rows: np.ndarray, price: float) -> Box:
        values, which = self._levels[column]
        counts = np.bincount(which[rows], minlength=len(values))
        gains = np.bincount(which[rows], self.fails[rows] - price, len(values))
        values, gains = values[counts > 0].tolist(), gains[counts > 0]
        if not (gains > 0).any():
            return ()
        if self.space.names[column] in self.space.words:
            return tuple(Restriction(column, "not", values[i]) for i in np.flatnonzero(gains < 0))
        total = np.r_[0, gains.cumsum()]
        stop = int((total - np.minimum.accumulate(total)).argmax())
        first = int(total[:stop].argmin())
        low = (Restriction(column, "min", values[first]),) if first > 0 else ()
        high = (Restriction(column, "max", values[stop - 1]),) if stop < len(values) else ()

        return low + high

    @cached_property
    def _levels(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [np.unique(x, return_inverse=True) for x in self.points.T]

    @cached_property
    def _stepped(self) -> list[bool]:
        return [stepped(item) for item in self.space.inputs]


def _roundest(low: float, high: float) -> float:
    """A number of few digits, in the middle half of the way from low to high."""
    middle, room = float(low + high) / 2, (high - low) / 4
    shortened = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(x for x in shortened if abs(x - middle) <= room)
