"""Converting a raw reading to the measured quantity."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.quantities.units import Conversion


@dataclass(frozen=True)
class CalibrationCurve(Conversion):
    """Gives the x for which x + bend·x² = factor·reading + offset, on the branch through zero."""

    bend: float = 0.0

    def __call__(self, value: Any) -> Any:
        """Converts a float or an array. Returns NaN for a reading that the curve never reaches."""
        straight = value * self.factor + self.offset
        if not self.bend:
            return straight
        square = 1 + 4 * self.bend * straight
        # The usual quadratic formula would lose precision for a gauge that is nearly linear.
        root = 2 * straight / (1 + np.sqrt(np.where(square < 0, np.nan, square)))
        return root if np.ndim(root) else float(root)

    def reading(self, quantity: float) -> float:
        return (quantity * (1 + self.bend * quantity) - self.offset) / self.factor
