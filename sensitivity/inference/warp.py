"""Coordinates in which the posterior near a mode is close to standard normal, funnel and all.

Given the scales, the other unknowns are nearly normal, with a mean and a precision that follow
from the mode's Jacobian. A walk is then centred where data pin it down, and not centred where they
do not (Papaspiliopoulos, Roberts and Sköld 2007).
"""

from dataclasses import dataclass

import numpy as np

from sensitivity.inference.bend import Bend
from sensitivity.inference.modes import Linear, Residuals
from sensitivity.inference.scores import EDGE

GRID = np.linspace(0.01 - EDGE, EDGE - 0.01, 41)  # of a scale's score


@dataclass(frozen=True)
class Layer:
    """Axes along which the curvature stays about diagonal as some of the scales change."""

    axes: np.ndarray  # [other, axis]
    shares: np.ndarray  # [scale, axis] of the precision, from the rows that each scale governs
    pulls: np.ndarray  # [scale, axis]: those rows' part of the slope

    def normal(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and sd [point, axis], where the rows' weights have gained [point, scale]."""
        precision = (1 + gains @ self.shares).clip(1e-4)
        return gains @ self.pulls / precision, precision**-0.5


class Warp:
    def __init__(self, mode: Linear, evaluate: Residuals) -> None:
        self.mode, self.scales, self.others = mode, mode.prior.scales, mode.prior.others
        self.whitener, self.widths = np.linalg.inv(mode.root), mode.scale_precisions**-0.5
        self.log_volume = np.log(mode.root.diagonal()).sum() + np.log(self.widths).sum()
        self.bend = Bend(mode, evaluate)
        governed = (mode.shrinkage / mode.shrinkage.max(0).clip(1e-9)).T  # [scale, row]
        self.log_weights = [
            self._log_weights(*each, evaluate) for each in zip(self.scales, governed, strict=True)
        ]
        white = mode.design @ mode.root
        parts = (white.T * governed[:, None]) @ white
        pulls = -(governed * mode.residuals) @ white
        # Each walk's sd has a layer, whose axes suit it exactly. The first also takes the noise.
        order, walks = np.arange(len(self.scales)), mode.prior.walk_scales
        homes, emphasis = np.where(order < walks, order, 0), np.where(order < walks, 1, 1e-4)
        self.layers = []
        for home in np.unique(homes):
            mine = homes == home
            axes = np.linalg.eigh(np.tensordot(mine * emphasis / (1 + order), parts, 1))[1]
            shares = (axes * (parts @ axes)).sum(1)
            self.layers.append(Layer(axes, mine[:, None] * shares, mine[:, None] * pulls @ axes))

    def whiten(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """White coordinates [point, coordinate], and the log of that map's Jacobian [point]."""
        offsets, gains = points - self.mode.centre, self._gains(points[:, self.scales])
        white = self.bend.straighten(offsets[:, self.others] @ self.whitener.T)
        log_jacobian = np.full(len(points), -self.log_volume)
        for layer in self.layers:
            mean, sd = layer.normal(gains)
            white = (white @ layer.axes - mean) / sd @ layer.axes.T
            log_jacobian -= np.log(sd).sum(1)
        return np.hstack([offsets[:, self.scales] / self.widths, white]), log_jacobian

    def restore(self, white: np.ndarray) -> np.ndarray:
        points, count = np.tile(self.mode.centre, (len(white), 1)), len(self.scales)
        points[:, self.scales] += white[:, :count] * self.widths
        white, gains = white[:, count:], self._gains(points[:, self.scales])
        for layer in reversed(self.layers):
            mean, sd = layer.normal(gains)
            white = (white @ layer.axes * sd + mean) @ layer.axes.T
        points[:, self.others] += self.bend.restore(white) @ self.mode.root.T
        return points

    def _gains(self, scales: np.ndarray) -> np.ndarray:
        gains = np.empty_like(scales)
        for i, log_weights in enumerate(self.log_weights):
            gains[:, i] = np.expm1(np.interp(scales[:, i], GRID, log_weights))
        return gains

    def _log_weights(self, scale: int, governed: np.ndarray, evaluate: Residuals) -> np.ndarray:
        """Along GRID: by how much the scale multiplies the squares of its residuals."""
        points = np.tile(self.mode.centre, (len(GRID) + 1, 1))
        points[1:, scale] = GRID
        # Off the mode, at which a step that no data follow has no residual to measure.
        points[:, self.others] += self.mode.root @ np.resize([0.1, -0.1], len(self.others))
        heights, rows = evaluate(points)
        if not (np.isfinite(heights[0]) and (possible := np.isfinite(heights[1:])).any()):
            return np.zeros(len(GRID))
        logs = np.log(rows**2 @ governed + 1e-30)
        return np.interp(GRID, GRID[possible], logs[1:][possible] - logs[0])
