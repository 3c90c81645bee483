"""A queueing system with steady demand, as the simulation takes it."""

from dataclasses import dataclass

from models.day import ShiftEnd
from models.laws import Exponential, Law
from models.tallies import ServiceLevelDefinition


@dataclass(frozen=True, slots=True)
class Customers:
    """One class of calls."""

    arrival_rate: float
    service: Law
    patience: Law | None = None  # None: nobody abandons
    target_wait: float | None = None
    arrivals: Law = Exponential(1.0)  # the shape of the gaps between arrivals, with mean 1

    @property
    def load(self) -> float:
        return self.arrival_rate * self.service.mean


@dataclass(frozen=True, slots=True)
class KPolicy:
    """Help for a single server while more than `threshold` jobs are present.

    Either it works `speed_up` times as fast, or a second server takes jobs from the queue. When
    the number falls again, that server finishes its job, or requeues it to be started afresh.
    """

    threshold: int
    speed_up: float = 1.0
    second_service: Law | None = None
    shift_end: ShiftEnd = "finish_call"


@dataclass(frozen=True, slots=True)
class System:
    """Servers, classes and rules. MPW and a K-policy each need a single class."""

    servers: int
    classes: tuple[Customers, ...]  # highest priority first
    preemptive: bool = False
    # One stream with the first class's shape, split at random, rather than one for each class.
    shared_arrivals: bool = False
    mpw: bool = False
    lines: int | None = None
    lead_time: float | None = None
    k_policy: KPolicy | None = None
    definition: ServiceLevelDefinition = "answered_of_offered"
    short_abandon_time: float = 0.0

    @property
    def arrival_rate(self) -> float:
        return sum(kind.arrival_rate for kind in self.classes)

    @property
    def load(self) -> float:
        return sum(kind.load for kind in self.classes)

    @property
    def most_servers(self) -> float:
        """The capacity at full stretch, in ordinary servers."""
        policy = self.k_policy
        if policy is None:
            return self.servers
        if policy.second_service is None:
            return policy.speed_up
        return 1 + self.classes[0].service.mean / policy.second_service.mean
