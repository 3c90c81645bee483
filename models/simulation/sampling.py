"""Draws from the laws of `models.laws`, in compiled code.

A kernel gets its laws as one table, with a row for each: its kind, two parameters, and for a
discrete law its alias table.
"""

import math
from collections.abc import Sequence

import numpy as np

from models.arrays import Floats
from models.compiled import kernel
from models.laws import Deterministic, Discrete, Exponential, Gamma, Law, Lognormal, Uniform
from models.simulation.streams import HOT, Stream, below, exponential, gamma, normal, uniform

_EXPONENTIAL, _CONSTANT, _LOGNORMAL, _GAMMA, _UNIFORM, _DISCRETE = range(6)
_HEAD = 3


def law_table(laws: Sequence[Law | None]) -> Floats:
    """The table that `draw` reads. None is a time that never ends, as for a patient caller."""
    rows = [_row(law) for law in laws]
    table = np.zeros((len(rows), max(map(len, rows))))
    for cells, row in zip(table, rows, strict=True):
        cells[: len(row)] = row
    return table


def _row(law: Law | None) -> list[float]:
    match law:
        case None:
            return [_CONSTANT, math.inf, 0.0]
        case Exponential():
            return [_EXPONENTIAL, law.mean, 0.0]
        case Deterministic():
            return [_CONSTANT, law.mean, 0.0]
        case Lognormal():
            return [_LOGNORMAL, law.mean * math.exp(-(law.sigma**2) / 2), law.sigma]
        case Gamma():
            return [_GAMMA, law.mean / law.shape, law.shape]
        case Uniform():
            low, high = law.kinks
            return [_UNIFORM, low, high - low]
        case Discrete():
            return [_DISCRETE, len(law.values), 0.0, *_alias_table(law)]
    raise TypeError(f"No sampler for {type(law).__name__}")


def _alias_table(law: Discrete) -> list[float]:
    """Walker's equally likely slots, each a chance, the value it gives, and the value otherwise."""
    count = len(law.values)
    chances = [probability * count for probability in law.probabilities]
    others = list(law.values)
    light = [slot for slot in range(count) if chances[slot] < 1]
    heavy = [slot for slot in range(count) if chances[slot] >= 1]
    while light and heavy:
        slot, donor = light.pop(), heavy[-1]
        others[slot] = law.values[donor]
        chances[donor] -= 1 - chances[slot]
        if chances[donor] < 1:
            light.append(heavy.pop())
    return [cell for slot in zip(chances, law.values, others, strict=True) for cell in slot]


@kernel(**HOT)
def draw(stream: Stream, laws: Floats, row: int) -> float:
    """One value of the law in a row of a `law_table`."""
    kind: float = laws[row, 0]
    first: float = laws[row, 1]
    second: float = laws[row, 2]
    if kind == _EXPONENTIAL:
        return first * exponential(stream)
    if kind == _CONSTANT:
        return first
    if kind == _LOGNORMAL:
        return first * math.exp(second * normal(stream))
    if kind == _GAMMA:
        return first * gamma(stream, second)
    if kind == _UNIFORM:
        return first + second * uniform(stream)
    slot = _HEAD + 3 * below(stream, int(first))
    return float(laws[row, slot + 1 if uniform(stream) < laws[row, slot] else slot + 2])


@kernel(_nrt=False)
def fill(stream: Stream, laws: Floats, row: int, values: Floats) -> None:
    """Fill `values` with draws of one law."""
    kind, first = laws[row, 0], laws[row, 1]
    # The commonest laws are so cheap that looking one up for each draw would show.
    if kind == _EXPONENTIAL:
        for index in range(len(values)):
            values[index] = first * exponential(stream)
    elif kind == _CONSTANT:
        for index in range(len(values)):
            values[index] = first
    else:
        for index in range(len(values)):
            values[index] = draw(stream, laws, row)
