"""The calls that arrive in the last moments of a stretch, and may wait into the next.

Both kernels work on a fixed band, with laws as `laid_out` gives them, and count calls as if
they arrived at rate 1.
"""

import numpy as np

from models.arrays import Floats
from models.compiled import kernel
from models.time_varying.exact.chain import (
    Chain,
    pace_of,
    step,
    step_matrix,
    uniformise,
)
from models.time_varying.exact.series import HOT, TINY, add, poisson_weights, sum_of, without_tails
from models.time_varying.exact.waiting import follow, queue_steps


@kernel
def sample_arrivals(
    law: Floats,
    bottom: int,
    top: int,
    hopeless: int,
    chain: Chain,
    nodes: Floats,
    future: Floats,
    finish_call: bool,
    threshold: float,
    window: float,
    tolerance: float,
) -> tuple[Floats, float, float, float]:
    """Follow calls that arrive at the nodes of a quadrature rule, up to a threshold.

    A row of `nodes` is the time since the node before, the time left in the stretch, and a weight.
    A call that finds `hopeless` calls or more is surely late, and is not followed.
    Gives the law at the last node, the calls answered, the time waited, and the hopeless calls.
    """
    pace = pace_of(chain, top, window)
    steps = step_matrix(chain, bottom, top, pace, len(law))
    admitted = max(min(top + 1, chain.lines) - bottom, 0)
    hopeful = min(max(hopeless - bottom, 0), admitted)
    answered = wait = late = 0.0
    for node in range(len(nodes)):
        gap, stay, weight = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        exactly, beyond = poisson_weights(pace * gap, tolerance / 4 * gap / window + TINY)
        law, _ = uniformise(steps, law, exactly, beyond[:0])
        start, stop = without_tails(law[1 : hopeful + 1], tolerance / 4)
        calls = law[start + 1 : stop + 1]
        fate = follow(
            calls, bottom + start, chain, stay, future, finish_call, threshold, tolerance / 2
        )
        answered += weight * fate[0]
        wait += weight * fate[1]
        late += weight * sum_of(law[hopeful + 1 : admitted + 1])
    return law, answered, wait, late


@kernel(fastmath={"contract"}, **HOT)
def _move_up(steps: Floats, queue: Floats, joining: Floats, rate: float, into: Floats) -> None:
    for i in range(steps.shape[1]):
        moved = TINY + steps[0, i] * queue[i + 1] + steps[1, i] * queue[i + 2]
        into[i + 1] = moved + rate * joining[i + 1]


@kernel
def gather_arrivals(
    law: Floats,
    queue: Floats,
    ages: Floats,
    bottom: int,
    top: int,
    chain: Chain,
    duration: float,
    tolerance: float,
) -> tuple[Floats, Floats, Floats, float, float, float]:
    """Carry the system's law, the new calls that wait in each state, and the sum of their ages.

    The last two start at state `max(bottom, servers)`. Gives all three at the end, then the calls
    answered meanwhile, the time waited, and the time waited by those answered.
    """
    pace = pace_of(chain, top, duration)
    steps = step_matrix(chain, bottom, top, pace, len(law))
    head = max(bottom, chain.servers)
    moves = queue_steps(chain, head, top, pace, len(queue))
    exactly, beyond = poisson_weights(pace * duration, tolerance * min(pace * duration, 1.0))
    serve = chain.servers * chain.service_rate / pace if head == chain.servers else 0.0
    admitted = max(min(top + 1, chain.lines) - head, 0)

    end_law, next_law, dwell = np.zeros(len(law)), np.zeros(len(law)), np.zeros(len(law))
    end_queue, next_queue = np.zeros(len(queue)), np.zeros(len(queue))
    end_ages, next_ages = np.zeros(len(queue)), np.zeros(len(queue))
    joining, waits = np.zeros(len(queue)), np.zeros(len(queue))
    answered = wait_served = 0.0
    for k in range(len(exactly)):
        if exactly[k] > 0:
            add(end_law, exactly[k], law)
            add(end_queue, exactly[k], queue)
            add(end_ages, exactly[k], ages)
        add(dwell, beyond[k] / pace, law)
        add(waits, beyond[k] / pace, queue)
        answered += serve * queue[1] * beyond[k]
        wait_served += serve * ages[1] * beyond[k]
        for i in range(admitted):
            joining[i + 1] = law[np.uint64(head - bottom + i + 1)]
        _move_up(moves, ages, queue, 1 / pace, next_ages)
        _move_up(moves, queue, joining, 1 / pace, next_queue)
        step(steps, law, next_law)
        law, next_law, queue, next_queue = next_law, law, next_queue, queue
        ages, next_ages = next_ages, ages
    answered += sum_of(dwell[1 : max(min(head, chain.lines) - bottom, 0) + 1])
    return end_law, end_queue, end_ages, answered, sum_of(waits), wait_served
