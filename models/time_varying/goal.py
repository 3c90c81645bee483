"""What a plan must achieve."""

from dataclasses import dataclass

from models.target import Target


@dataclass(frozen=True, slots=True)
class Goal:
    """Targets that must hold over the calls of each staffing interval, and bounds on staffing.

    A staffing interval in which calls arrive gets at least one server, as does the first if calls
    are in hand. One with no calls gets `min_servers`, unless earlier callers need more.
    """

    target: Target  # for all calls together
    class_targets: tuple[Target, ...] = ()  # empty, or one for each class
    group: int = 1  # intervals in a staffing interval; the last one may hold fewer
    min_servers: int = 0
    max_servers: int | None = None
