"""How finite lines and impatient callers bear on a staffing target.

A caller who hangs up sooner than a call would end frees a line sooner. So more servers can block
more calls, and lower a service level that forgives abandonment.
"""

import numpy as np

from models.stationary.erlang import Queue, ServiceLevel
from models.target import Target

BLOCKING = "max_blocking_probability"
_WAITS = np.append(0.0, np.geomspace(1e-3, 1e3, 300))


def erratic_limits(queue: Queue, target: Target, rule: ServiceLevel | None) -> set[str]:
    """The limits that one more server might break."""
    patience = queue.patience
    if queue.lines is None or patience is None:
        return set()
    if not queue.has_general_patience and patience.mean >= queue.mean_service_time:
        return set()
    names = {BLOCKING}
    if rule and not rule.definition.startswith("answered_of"):
        names.add("min_service_level")
    return names & target.limits.keys()


def least_blocking(queue: Queue) -> float:
    """A share of calls that is blocked with any servers, by Little's law for the lines."""
    patience = queue.patience
    if queue.lines is None or patience is None:
        return 0.0
    # A call whose turn would come between two of these waits holds its line at least this long.
    waits = patience.mean * _WAITS
    stays = np.append(patience.survival(waits[1:]), 0.0)
    holding = patience.limited_mean(waits) + stays * queue.mean_service_time
    load = queue.arrival_rate * float(holding.min())
    return 1 - queue.lines / load if load > queue.lines else 0.0
