"""The exact engine: a day of one class of calls with exponential times, as a Markov chain."""

from models.time_varying.exact.evaluation import ExactDay, evaluate
from models.time_varying.exact.limits import obstacle

__all__ = ["ExactDay", "evaluate", "obstacle"]
