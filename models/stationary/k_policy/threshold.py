"""The highest threshold, and so the least use of the boost, that keeps a set of limits.

Raising the threshold delays every departure on every sample path. So each measure here rises
with it, and bisection finds the last threshold that keeps a limit.
"""

import math
from dataclasses import asdict, dataclass, replace

from models.control import UNWATCHED, Control
from models.errors import InputError, TooLargeError
from models.stationary.k_policy import sojourn
from models.stationary.k_policy.system import MAX_THRESHOLD, KPolicy, NumberInSystem

# A limit that is met exactly must not be missed by rounding.
_SLACK = 1 + 1e-12


@dataclass(frozen=True, slots=True)
class Ceilings:
    """Limits on the means, and levels to exceed with at most `exceed_probability`."""

    exceed_probability: float
    max_mean_in_system: float | None = None
    max_mean_sojourn_time: float | None = None
    max_in_system: int | None = None
    max_sojourn_time: float | None = None

    @property
    def limits(self) -> dict[str, float]:
        """Those that are set, the cheapest to check first."""
        named = asdict(self).items()
        return {name: limit for name, limit in named if name[:4] == "max_" and limit is not None}

    def measure(self, name: str, policy: KPolicy, control: Control = UNWATCHED) -> float:
        """What a limit constrains: a mean, or the chance of exceeding its level."""
        if name == "max_sojourn_time":
            sojourn.require_tails(policy, f"target.{name}")
            return 1 - sojourn.SojournTime.of(policy).below(self.limits[name], control)
        number = NumberInSystem.of(policy)
        if name == "max_in_system":
            return number.above(self.limits[name])
        mean = number.moments().mean
        return mean if name == "max_mean_in_system" else sojourn.mean_sojourn_time(policy, mean)

    def allowed(self, name: str) -> float:
        return self.limits[name] if "_mean_" in name else self.exceed_probability


def require_attainable(policy: KPolicy, ceilings: Ceilings) -> None:
    """Refuse limits that a boost that is always on would miss."""
    for name in ceilings.limits:
        best = ceilings.measure(name, replace(policy, threshold=0))
        if best > ceilings.allowed(name) * _SLACK:
            outcome = "the mean is" if "_mean_" in name else "it is exceeded with probability"
            raise InputError(
                f"target.{name}",
                f"No threshold keeps this limit: with the boost always on, {outcome} {best:.6g}. "
                "Relax the limit, or raise boosted_service_rate.",
            )


def likely_threshold(policy: KPolicy, ceilings: Ceilings) -> int:
    """Roughly the most that the search can reach, for an estimate of its cost."""
    levels = [
        limit * (policy.arrival_rate if name.endswith("time") else 1)
        for name, limit in ceilings.limits.items()
    ]
    felt = sojourn.highest_felt_threshold(policy)
    # Under a load of 1 the measures level off, so a limit near that level leads a long way up.
    levels_off = felt < math.inf and min(levels) * -policy.log_normal_load > 0.5
    return int(min(felt if levels_off else 3 * min(levels) + 1, MAX_THRESHOLD))


def highest_threshold(
    policy: KPolicy, ceilings: Ceilings, control: Control = UNWATCHED
) -> tuple[int, str] | None:
    """The threshold and the limit that the next one misses, or None if no boost is needed."""
    require_attainable(policy, ceilings)

    def missed(threshold: int) -> str | None:
        control.report(0.0)
        trial = replace(policy, threshold=threshold)
        for name in ceilings.limits:
            if ceilings.measure(name, trial, control) > ceilings.allowed(name) * _SLACK:
                return name
        return None

    if _needs_no_boost(policy, ceilings):
        return None
    kept, lost = 0, 1
    while not (binding := missed(lost)):
        if lost >= sojourn.highest_felt_threshold(policy):
            return None
        if lost > MAX_THRESHOLD:
            raise TooLargeError(
                "target", f"Even the highest threshold, {MAX_THRESHOLD:,}, keeps these limits."
            )
        kept, lost = lost, min(2 * lost, MAX_THRESHOLD + 1)
    while lost - kept > 1:
        middle = (kept + lost) // 2
        if name := missed(middle):
            lost, binding = middle, name
        else:
            kept = middle
    return kept, binding


def _needs_no_boost(policy: KPolicy, ceilings: Ceilings) -> bool:
    if policy.arrival_rate * _SLACK >= policy.normal_rate:
        return False
    plain = replace(policy, boosted_rate=policy.normal_rate, threshold=0)
    return all(
        ceilings.measure(name, plain) <= ceilings.allowed(name) * _SLACK for name in ceilings.limits
    )
