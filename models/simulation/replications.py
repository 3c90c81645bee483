"""Independent replications, run in blocks on threads, and the confidence intervals they give.

Each block has a stream of its own, and blocks are added up in a fixed order, so the number of
threads changes nothing. Only running sums are kept, so memory does not grow with replications.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from threading import Event

import numpy as np
from scipy import special

from models.arrays import Floats
from models.control import Control
from models.simulation.streams import Stream, new_stream
from models.tallies import ratio

MAX_BLOCKS = 64
_REPORT_SECONDS = 0.1

# Runs some replications on a stream, and returns their sums. It reports to its own control.
Block = Callable[[Stream, int, Control], Floats]
# The numerator and the denominator of each measure, from the mean sums of one replication.
# Each must be linear in those sums, or a constant such as the day's length.
Terms = Callable[[Floats], Mapping[str, tuple[Floats, Floats]]]


@dataclass(frozen=True, slots=True)
class Replicated:
    """The sums of all replications, and each measure's 95% half-width (NaN if undefined)."""

    sums: Floats
    half_widths: dict[str, Floats]


def replicate(
    block: Block,
    terms: Terms,
    replications: int,
    seed: int,
    control: Control,
    key: tuple[int, ...] = (),
) -> Replicated:
    """Run the replications. Runs with one seed and different keys are independent."""
    total: Floats | float = 0.0
    spreads: dict[str, _Spread] = {}
    sizes = iter(_block_sizes(replications))

    def add(sums: Floats) -> None:
        nonlocal total
        total, size = total + sums, next(sizes)
        for name, (numerator, denominator) in terms(sums / size).items():
            if name not in spreads:
                spreads[name] = _Spread(numerator, denominator)
            spreads[name].add(size * numerator, size * denominator)

    run_blocks(block, add, replications, seed, control, key)
    half_widths = {name: spread.half_width() for name, spread in spreads.items()}
    return Replicated(np.asarray(total), half_widths)


def each_block(block: Block, replications: int, seed: int, control: Control) -> list[Floats]:
    """The sums of each block, for measures that are not ratios."""
    blocks: list[Floats] = []
    run_blocks(block, blocks.append, replications, seed, control)
    return blocks


def chunks(replications: int, size: int, control: Control) -> Iterator[int]:
    """Split a block's replications into runs of at most `size`, reporting after each."""
    for done in range(0, replications, size):
        yield min(size, replications - done)
        control.report(min((done + size) / replications, 1.0))


def run_blocks(
    block: Block,
    add: Callable[[Floats], object],
    replications: int,
    seed: int,
    control: Control,
    key: tuple[int, ...] = (),
) -> None:
    """Run blocks on threads and add them in order, while this thread reports their progress."""
    sizes = _block_sizes(replications)
    count = len(sizes)
    progress = [0.0] * count
    stopped = Event()

    def start(index: int) -> Floats:
        def report(done: float) -> None:
            if stopped.is_set():
                raise CancelledError
            progress[index] = done

        report(0.0)
        sums = block(new_stream(seed, *key, index), sizes[index], Control(1, report))
        report(1.0)
        return sums

    pending: deque[Future[Floats]] = deque()
    with ThreadPoolExecutor(control.threads) as pool:
        try:
            for index in range(count):
                while len(pending) < min(2 * control.threads + 1, count - index):
                    pending.append(pool.submit(start, index + len(pending)))
                while not wait([pending[0]], _REPORT_SECONDS).done:
                    control.report(sum(progress) / count)
                add(pending.popleft().result())
                control.report(sum(progress) / count)
        finally:
            stopped.set()


def _block_sizes(replications: int) -> list[int]:
    count = min(replications, MAX_BLOCKS)
    return [(replications + index) // count for index in range(count)]


class _Spread:
    """Running sums over blocks, for the variance of a ratio of sums (the delta method)."""

    def __init__(self, numerator: Floats, denominator: Floats) -> None:
        # Residuals from the first block's ratio keep the sums of squares from cancelling.
        self._pivot = np.nan_to_num(ratio(numerator, denominator))
        self._sums = np.zeros((5, *self._pivot.shape))
        self._blocks = 0

    def add(self, numerator: Floats, denominator: Floats) -> None:
        residual = numerator - self._pivot * denominator
        self._blocks += 1
        self._sums[0] += residual
        self._sums[1] += denominator
        self._sums[2] += residual * residual
        self._sums[3] += residual * denominator
        self._sums[4] += denominator * denominator

    def half_width(self) -> Floats:
        blocks = self._blocks
        if blocks < 2:
            return np.full(self._pivot.shape, np.nan)
        residual, denominator, residual_squared, product, denominator_squared = self._sums
        shift = ratio(residual, denominator)
        squares = residual_squared - 2 * shift * product + shift**2 * denominator_squared
        error = ratio(np.sqrt(np.maximum(squares, 0.0) * blocks / (blocks - 1)), denominator)
        return np.asarray(special.stdtrit(blocks - 1, 0.975) * error)
