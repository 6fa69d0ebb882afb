"""Inside a search, every solver maximises a score."""

from .. import objectives
from ..pose import FloatArray
from ..settings import Settings


def score_of(squared: FloatArray, settings: Settings) -> float:
    if settings.solver == "tls":
        return objectives.gain(squared)
    value = objectives.objective(squared, settings)
    return -value if settings.solver == "lts" else value


def cutoff_for(best: float, settings: Settings) -> float:
    """The highest bound that still certifies `best`, with room for the conversion's rounding."""
    if settings.solver == "mc":
        return best
    floor = objectives.LTS_COST_FLOOR if settings.solver == "lts" else 0.0
    return best + 0.999 * (settings.tolerance * abs(best) + floor)


def as_objective(score: float, matches: int, settings: Settings) -> float:
    return {"tls": matches - score, "mc": score, "lts": 0.0 - score}[settings.solver]
