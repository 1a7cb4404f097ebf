"""The mean of a series, with its noise."""

from analysis.runs.runlog import Floats
from analysis.statistics import signals
from analysis.statistics.noise import MeanNoise
from analysis.statistics.regression import NOISE
from analysis.statistics.uncertainty import Estimate, Term


def mean_of(values: Floats) -> Estimate:
    """Returns the mean with its noise. For a single value, the noise is unknown and is left out."""
    count, mean = len(values), float(values.mean())
    if count >= signals.FEWEST_SAMPLES:
        noise = MeanNoise.of(values)
        return Estimate(mean, (Term(NOISE, noise.u(values), noise.dof),))
    return Estimate(
        mean, (Term(NOISE, float(values.std(ddof=1)) / count**0.5, count - 1),) if count > 1 else ()
    )
