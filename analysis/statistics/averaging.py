"""The mean of a series, with its noise."""

from analysis.runs.runlog import Floats
from analysis.statistics import signals
from analysis.statistics.noise import MeanNoise
from analysis.statistics.regression import NOISE
from analysis.statistics.uncertainty import Estimate, Term


def mean_of(values: Floats) -> Estimate:
    """With the noise of the mean. One value has none that can be known."""
    count, mean = len(values), float(values.mean())
    if count >= signals.FEWEST_SAMPLES:
        noise = MeanNoise.of(values)
        return Estimate(mean, (Term(NOISE, noise.u(values), noise.dof),))
    return Estimate(
        mean, (Term(NOISE, float(values.std(ddof=1)) / count**0.5, count - 1),) if count > 1 else ()
    )
