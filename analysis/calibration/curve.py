"""From a raw reading to the quantity behind it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.quantities.units import Conversion


@dataclass(frozen=True)
class CalibrationCurve(Conversion):
    """The x for which x + bend·x² = factor·reading + offset, on the branch through zero."""

    bend: float = 0.0

    def __call__(self, value: Any) -> Any:
        """Takes a float or an array. NaN for a reading that the curve never reaches."""
        straight = value * self.factor + self.offset
        if not self.bend:
            return straight
        square = 1 + 4 * self.bend * straight
        # The school formula would lose its digits for a gauge that is nearly straight.
        root = 2 * straight / (1 + np.sqrt(np.where(square < 0, np.nan, square)))
        return root if np.ndim(root) else float(root)

    def reading(self, quantity: float) -> float:
        return (quantity * (1 + self.bend * quantity) - self.offset) / self.factor
