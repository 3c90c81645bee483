"""The event kernel against Ciw on two priority classes, in CPU time per call on one core.

Holdtime's time is the whole of `simulate`, its measures and intervals included. Ciw's is the
simulation alone, without reading its records.
"""

import math
import time

import ciw

from models.control import UNWATCHED
from models.laws import Exponential, Gamma, Lognormal, Uniform
from models.simulation.steady import plan_run, simulate
from models.simulation.system import Customers, System

TARGET = 400
ROUNDS = 5
CIW_CALLS = 15_000
OUR_CALLS = 4_000_000


def two_classes(servers, load, service=Exponential(1.0), patience=None, preemptive=False):
    classes = tuple(Customers(share * load, service, patience, 0.1) for share in (0.3, 0.7))
    return System(servers, classes, preemptive)


SYSTEMS = {
    "5 servers": two_classes(5, 4),
    "5 servers, preemptive": two_classes(5, 4, preemptive=True),
    "20 servers, abandonment": two_classes(20, 20, patience=Exponential(2.0)),
    "100 servers, abandonment": two_classes(100, 100, patience=Exponential(2.0)),
    "200 servers, lognormal service, abandonment": two_classes(
        200, 200, Lognormal(1.0, 1.0), Exponential(2.0)
    ),
}


def ciw_law(law):
    if law is None:
        return None
    if isinstance(law, Lognormal):
        return ciw.dists.Lognormal(math.log(law.mean) - law.sigma**2 / 2, law.sigma)
    if isinstance(law, Gamma):
        return ciw.dists.Gamma(law.shape, law.mean / law.shape)
    if isinstance(law, Uniform):
        return ciw.dists.Uniform(*law.kinks)
    assert isinstance(law, Exponential)
    return ciw.dists.Exponential(1 / law.mean)


def in_ciw(system, seed):
    """The same system, with a stream for each class, named "0", "1" and so on."""
    classes = {str(rank): kind for rank, kind in enumerate(system.classes)}

    def by_class(law_of):
        return {name: [ciw_law(law_of(kind))] for name, kind in classes.items()}

    network = ciw.create_network(
        arrival_distributions=by_class(lambda kind: kind.arrivals.with_mean(1 / kind.arrival_rate)),
        service_distributions=by_class(lambda kind: kind.service),
        reneging_time_distributions=by_class(lambda kind: kind.patience),
        priority_classes=(
            {name: int(name) for name in classes},
            ["resume" if system.preemptive else False],
        ),
        number_of_servers=[system.servers],
        queue_capacities=[system.lines - system.servers if system.lines else math.inf],
    )
    ciw.seed(seed)
    return ciw.Simulation(network)


def ciw_seconds_per_call(system, seed):
    simulation = in_ciw(system, seed)
    start = time.process_time()
    simulation.simulate_until_max_time(CIW_CALLS / system.arrival_rate)
    return (time.process_time() - start) / simulation.nodes[0].number_of_individuals


def our_seconds_per_call(system, seed):
    # With no warm-up, the calls that are counted are all but a few of those that are simulated.
    run = plan_run(system, OUR_CALLS, warm_up=0.0)
    start = time.process_time()
    result = simulate(system, run, seed, UNWATCHED)
    return (time.process_time() - start) / result.arrivals


def main():
    print(f"| Two classes | Holdtime, ns a call | Ciw, µs a call | Ratio (target {TARGET}) |")
    print("|---|---|---|---|")
    for name, system in SYSTEMS.items():
        # Each one's best round, which also leaves out the compiler.
        rounds = [
            (our_seconds_per_call(system, seed), ciw_seconds_per_call(system, seed))
            for seed in range(ROUNDS)
        ]
        ours, theirs = map(min, zip(*rounds, strict=True))
        print(f"| {name} | {ours * 1e9:.0f} | {theirs * 1e6:.1f} | {theirs / ours:.0f}x |")


if __name__ == "__main__":
    main()
