"""The search for the fewest servers that meet a target."""

import math
from collections.abc import Callable

from models.errors import TooLargeError

MOST_LOAD = 1e7
MOST_SERVERS = 100_000_000


def check_load(offered_load: float) -> None:
    """Refuse to staff a load beyond the stated limit."""
    if offered_load > MOST_LOAD:
        raise TooLargeError(
            "arrival_rate",
            f"The offered load is {offered_load:.6g} erlangs, and the limit for staffing is "
            f"{MOST_LOAD:,.0f}. Check the units of arrival_rate and mean_service_time.",
        )


def fewest(is_enough: Callable[[int], bool], least: int, most: int, guess: float) -> int:
    """The first number from `least` that is enough, given that `most` is, and more never hurts.

    It strides away from the guess on the scale of its square root, and then bisects.
    """
    short, enough = least - 1, most
    probe, stride = max(math.ceil(guess), least), math.ceil(math.sqrt(guess) / 2) or 1
    while enough - short > 1:
        if not short < probe < enough:
            probe = (short + enough) // 2
        if is_enough(probe):
            enough, probe = probe, probe - stride
        else:
            short, probe = probe, probe + stride
        stride *= 2
    return enough
