"""The metrics of jobs. Their counts are kept in the store, so any API process gives them all."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily

from service.jobs.store import Store

_BUCKETS = ("0.1", "0.5", "1.0", "2.5", "5.0", "15.0", "60.0", "300.0", "900.0", "+Inf")


def bucket_of(seconds: float) -> str:
    return next(bound for bound in _BUCKETS if seconds <= float(bound))


@dataclass(frozen=True, slots=True)
class Census:
    """The state of the whole installation."""

    waiting: int
    workers: int
    other_workers: int
    # By kind, then by labels: the route first.
    counts: dict[str, dict[tuple[str, ...], float]]


async def take_census(store: Store) -> Census:
    waiting, workers, other_workers, fields = await store.run("census")
    counts: dict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
    for name, value in zip(fields[::2], fields[1::2], strict=True):
        kind, *labels = name.decode().split()
        counts[kind][tuple(labels)] = float(value)
    return Census(waiting, workers, other_workers, counts)


def counter(
    name: str, about: str, labels: list[str], counts: dict[tuple[str, ...], float]
) -> Metric:
    family = CounterMetricFamily(name, about, labels=labels)
    for values, count in counts.items():
        family.add_metric(values, count)
    return family


def job_metrics(census: Census) -> list[Metric]:
    counts = census.counts
    workers = GaugeMetricFamily(
        "holdtime_workers", "Live workers, by whether they run this code.", labels=["version"]
    )
    workers.add_metric(["same"], census.workers)
    workers.add_metric(["other"], census.other_workers)
    durations = HistogramMetricFamily(
        "holdtime_job_duration_seconds", "Running time of jobs that succeeded.", labels=["route"]
    )
    for (route,), seconds in counts["seconds"].items():
        totals = accumulate(counts["bucket"].get((route, bound), 0) for bound in _BUCKETS)
        durations.add_metric([route], list(zip(_BUCKETS, totals, strict=True)), seconds)
    return [
        GaugeMetricFamily("holdtime_queue_depth", "Jobs waiting for a worker.", census.waiting),
        workers,
        durations,
        counter("holdtime_jobs", "Computations ended.", ["route", "status"], counts["ended"]),
        counter("holdtime_worker_deaths", "Deaths during a job.", ["route"], counts["deaths"]),
    ]
