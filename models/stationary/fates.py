"""What becomes of the calls that find every server busy, in each form of the Erlang model."""

from typing import NamedTuple


class Fates(NamedTuple):
    """Masses of calls, relative to the state in which every server is busy and nobody waits.

    All but the first are to be multiplied by exp(`log_scale`).
    """

    log_scale: float
    blocked: float
    served: float
    abandoned: float
    served_in_time: float  # within the threshold
    still_waiting: float  # at the threshold
    wait: float  # total time in queue
    wait_served: float
