"""What the searches for the fewest servers share."""

import math
from collections.abc import Callable

from models.errors import InputError, TooLargeError

MOST_LOAD = 1e7
MOST_SERVERS = 100_000_000


def check_load(offered_load: float, field: str = "arrival_rate") -> None:
    """Refuse to staff a load beyond the stated limit."""
    if offered_load > MOST_LOAD:
        raise TooLargeError(
            field,
            f"The offered load is {offered_load:.6g} erlangs, and the limit for staffing is "
            f"{MOST_LOAD:,.0f}. Check the units of arrival_rate and mean_service_time.",
        )


def check_occupancy(offered_load: float, max_occupancy: float | None) -> None:
    """Refuse an occupancy that takes more servers than the stated limit."""
    if max_occupancy and offered_load > max_occupancy * MOST_SERVERS:
        raise TooLargeError(
            "target.max_occupancy",
            f"This needs more than the limit of {MOST_SERVERS:,} servers. Allow more.",
        )


def asks_perfection(name: str, limit: float) -> bool:
    """Whether a limit is 0 or 100%. No search can settle that: enough servers round to it."""
    return limit == (1 if name == "min_service_level" else 0)


def out_of_reach(field: str) -> InputError:
    """The refusal of a limit that asks for perfection."""
    is_level = field.endswith("min_service_level")
    advice = 'Ask for less than 100%, such as "99%".' if is_level else "Allow more than 0."
    return InputError(
        field, f"Calls arrive at random, so no number of servers can reach this. {advice}"
    )


def slack(name: str, limit: float) -> float:
    """The miss that a limit forgives: 17 erlangs on 20 servers is 85%, however it was rounded."""
    return 1e-12 * (limit if name == "max_mean_wait_served" else min(limit, 1 - limit))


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
