"""Finding the way to call a function. No batch is believed until single cases agree with it."""

import dis
import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sensitivity.evaluation.chunks import fixed_cost
from sensitivity.evaluation.plain.calls import Arguments, Each, Form, Found, Together, Unfit
from sensitivity.evaluation.plain.process import Answer, Crash, Here

log = logging.getLogger("fpsp")

FEWEST, MOST = 4, 64  # single cases that a batch is checked against
WRONG_FORM = "TypeError", "AttributeError"  # errors that may only mean "not in this form"
RIGHT_FORM = "ZeroDivisionError", "OverflowError", "CalledProcessError", "SystemExit"


@dataclass
class Caller:
    """`vectorized` settles the way; with None it is found by trying."""

    name: str
    place: Here
    vectorized: bool | None = None
    timeout: float | None = None  # seconds for one call
    random: bool = False  # whether it is known to be
    single: Form | None = None  # the form in which it takes one case
    batch: Form | None = None
    settled: bool = False
    seconds: float = 0.0  # that a single case last took
    checked: int = 0  # batches
    names: list[str] = field(default_factory=list)  # of all the results that it has given
    chance: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def __call__(self, arguments: Arguments) -> Found:
        found = self._call(arguments)
        self.names += [name for name in found.values if name not in self.names]
        return found

    def _call(self, arguments: Arguments) -> Found:
        found, rows = Found(arguments.count), np.arange(arguments.count)
        if self.vectorized:
            self._together(arguments, rows, found)
            return found
        if not self.settled and self.vectorized is None and not self.timeout:
            self._settle(arguments, found)
        if self.batch and (~found.known).sum() > FEWEST:
            found = self._checked_batch(arguments, found)
        self._singly(arguments, rows, found)
        if self.single and not self.settled and (self.vectorized is False or self.timeout):
            self._say()
        return found

    def _singly(self, arguments: Arguments, rows: np.ndarray, found: Found) -> None:
        left, began = rows[~found.known[rows]], time.monotonic()
        count = len(left)
        while len(left) and not self.single:
            found.put(left[0], self._first_single(arguments.take(left[:1])))
            left = left[1:]
        if len(left) and self.single:
            task = Each(arguments.take(left), self.single)
            for row, answer in zip(
                left, self.place.run(task, len(left), self.timeout), strict=True
            ):
                found.put(row, answer)
        if count:
            self.seconds = (time.monotonic() - began) / count
            fixed_cost.seconds += self.seconds * count if self.batch else 0

    def _first_single(self, case: Arguments) -> Answer:
        """Plain numbers come first: in arrays, `x += 1` changes every name for x."""
        forms: list[Form] = ["plain numbers", "tensors", "NumPy arrays"]
        code = getattr(self.place.function, "__code__", None)
        if code and any(step.opname == "UNARY_INVERT" for step in dis.get_instructions(code)):
            forms = [*forms[1:], forms[0]]  # ~True is -2
        answers = []
        for form in forms:
            [answer] = self.place.run(Each(case, form), 1, self.timeout)
            if isinstance(answer, dict):
                self.single = form
                return answer
            if isinstance(answer, Crash) or str(answer).startswith(RIGHT_FORM):
                return answer
            answers.append(answer)
        return _most_telling(answers)

    def _settle(self, arguments: Arguments, found: Found) -> None:
        """Try a batch of a few cases whose results are known."""
        rows = self._telling(arguments, Found(arguments.count), FEWEST)
        self._singly(arguments, rows, found)
        if len(rows := np.setdiff1d(rows, list(found.failures))) < 2:
            return
        spent, why = self.seconds * len(rows), ""
        forms: list[Form] = ["NumPy arrays", "tensors"]
        for form in [self.single] if self.single in forms else forms:
            assert form
            batch, began = Found(arguments.count), time.monotonic()
            [answer] = self.place.run(Together(arguments.take(rows), form), 1, 10 + 20 * spent)
            if isinstance(answer, dict):
                batch.put(rows, answer)
                if not len(batch.differs(found, rows)):
                    self.batch = form
                    fixed_cost.seconds += spent * (time.monotonic() - began < 0.75 * spent)
                    break
                why = ", since a batch gave other results"
        self._say(why)
        if not (self.batch or self.random or self.seconds > 1):
            self._singly(arguments, rows[:1], again := Found(arguments.count))
            if len(again.differs(found, rows[:1])):
                log.warning(
                    f"{self.name} gives different results for the same inputs, and they are taken "
                    "as exact. If it is random, give it an argument `seed`, or set replicates."
                )

    def _checked_batch(self, arguments: Arguments, found: Found) -> Found:
        """A function may mix its cases in some batches only, so every one is checked."""
        batch, began = Found(arguments.count), time.monotonic()
        self._together(arguments, np.arange(arguments.count), batch)
        spent = time.monotonic() - began
        self.checked += 1
        cheap = max(spent, 0.2 if self.checked < 4 else 0.002) / max(self.seconds, 1e-6)
        count = np.clip(min(cheap, arguments.count / 8), FEWEST * (1 + (self.checked == 1)), MOST)
        self._singly(arguments, self._telling(arguments, batch, int(count)), found)
        wrong = batch.differs(found, np.flatnonzero(found.known))
        if self.batch and (raised := np.intersect1d(wrong, list(found.failures)).astype(int)).size:
            task, alone = Each(arguments.take(raised), self.batch), Found(arguments.count)
            for row, answer in zip(raised, self.place.run(task, len(raised)), strict=True):
                alone.put(row, answer)  # since 1 / 0 is an error only in plain numbers
            wrong = np.union1d(np.setdiff1d(wrong, raised), batch.differs(alone, raised))
        if len(wrong):
            self.batch = None
            log.warning(
                f"{self.name} gave other results in a batch than for single cases, so it mixes its "
                "cases, and is now called one case at a time. Set vectorized = false; if results "
                "from earlier batches were saved, start afresh."
            )
            return found
        if spent > 0.1 and spent > 0.75 * self.seconds * arguments.count:
            self.batch = None  # it only loops over its cases, so checking them would be a waste
        batch.failures |= {i: x for i, x in found.failures.items() if _empty(batch, i)}
        return batch

    def _together(self, arguments: Arguments, rows: np.ndarray, found: Found) -> None:
        """A batch that fails is halved, until the cases at fault are alone."""
        forms: list[Form] = [self.batch] if self.batch else ["tensors", "NumPy arrays"]
        answers = []
        for form in forms:
            [answer] = self.place.run(Together(arguments.take(rows), form), 1, self.timeout)
            if isinstance(answer, dict):
                self.batch = form
                if not self.settled:
                    self._say()
                return found.put(rows, answer)
            answers.append(answer)
        answer = _most_telling(answers)
        if self.vectorized and (len(rows) == 1 or isinstance(answer, Unfit)):
            return found.put(rows, answer)
        if len(rows) == 1:
            return self._singly(arguments, rows, found)
        for half in np.array_split(rows, 2):
            self._together(arguments, half, found)
        return None

    def _telling(self, arguments: Arguments, batch: Found, count: int) -> np.ndarray:
        """Rows for a check: mostly at the ends of each result and input, and some at random."""
        ends: list[Any] = []
        for x in [*batch.values.values(), *arguments.columns.values()]:
            if x.dtype.kind in "bU":
                ends += [*np.unique(x, return_index=True)[1]]
            elif not (x == x[0]).all():
                numbers = np.where(np.isnan(x), np.nan_to_num(x).mean(), x)
                ends += [numbers.argmin(), numbers.argmax(), *np.flatnonzero(np.isnan(x))[:1]]
        chosen = self.chance.permutation(np.unique(ends))[: count - count // 4].tolist()
        others = self.chance.choice(arguments.count, min(count, arguments.count), replace=False)
        return np.sort(list(dict.fromkeys([*chosen, *others]))[:count]).astype(int)

    def _say(self, why: str = "") -> None:
        self.settled = True
        if not self.batch:
            log.info(f"{self.name} is called one case at a time, with {self.single}{why}.")
            return
        trust = "as vectorized = true says" if self.vectorized else "checked against single cases"
        log.info(f"{self.name} is called in batches of {self.batch}, {trust}.")


def _empty(found: Found, row: int) -> bool:
    return not any(np.isfinite(x[row]) for x in found.values.values())


def _most_telling(answers: Sequence[Answer]) -> Answer:
    """The first error that the form of the arguments is unlikely to have caused."""
    return next((x for x in answers if not str(x).startswith(WRONG_FORM)), answers[0])
