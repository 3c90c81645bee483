"""The centre of `benchmarks.simulation` in cimba. That benchmark runs this file for its figures.

It is written in two ways. In the usual one each caller is a process, who hangs up when a timer
rings. In the quickest that we could find only servers are processes, and a server throws away a
call whose patience has run out; that gives no queue lengths, but the same waits.
"""

import json
import math
import sys
import time

import cimba as cb

SERVERS, GAP, SERVICE, PATIENCE, LENGTH, SERVICE_CV = map(float, sys.argv[1:])
SIGMA = math.sqrt(math.log1p(SERVICE_CV**2))
MU = math.log(SERVICE) - SIGMA**2 / 2
HUNG_UP = 1


class Centre(cb.Model):
    calls: cb.Output[float]
    abandoned: cb.Output[float]

    @cb.on_start
    def reset(self):
        self.calls = self.abandoned = 0.0

    @cb.function
    def service_time(self) -> float:
        # A coefficient of variation of 0 stands for the exponential law.
        return cb.random.lognormal(MU, SIGMA) if SIGMA else cb.random.exponential(SERVICE)


class Caller(cb.Model):
    centre: cb.Ref["CallerProcesses"]

    @cb.process
    def call(self):
        cb.this_process().timer_set(cb.random.exponential(PATIENCE), HUNG_UP)
        if self.centre.servers.acquire(1) == HUNG_UP:
            self.centre.abandoned += 1
        else:
            cb.this_process().timers_clear()
            cb.hold(self.centre.service_time())
            self.centre.servers.release(1)
        cb.release(self)


class CallerProcesses(Centre):
    servers: cb.Resource = cb.Resource(capacity=int(SERVERS))

    @cb.process
    def arrive(self):
        while True:
            cb.hold(cb.random.exponential(GAP))
            self.calls += 1
            cb.spawn(Caller, centre=self)


class ServerProcesses(Centre):
    queue: cb.Store[float]

    @cb.process
    def arrive(self):
        while True:
            cb.hold(cb.random.exponential(GAP))
            self.calls += 1
            self.queue.put(cb.now())

    @cb.process(copies=int(SERVERS))
    def serve(self):
        while True:
            arrival = self.queue.get()
            if cb.now() > arrival and cb.now() - arrival > cb.random.exponential(PATIENCE):
                self.abandoned += 1
            else:
                cb.hold(self.service_time())


def measure(model, replications):
    """The best CPU seconds per call of a few rounds, and the share of callers who abandoned."""
    seconds, shares = [], []
    for seed in range(4):
        window = cb.Window(duration=LENGTH)
        experiment = cb.Experiment(model, replications=replications, window=window, seed=seed)
        start = time.process_time()
        results = experiment.run(workers=1)[model]
        calls = results.calls.values.sum()
        seconds.append((time.process_time() - start) / calls)
        shares.append(results.abandoned.values.sum() / calls)
    return min(seconds), sum(shares) / len(shares)


if __name__ == "__main__":
    figures = {
        "cimba, a process per caller": measure(CallerProcesses(), 15),
        "cimba, a process per server": measure(ServerProcesses(), 60),
    }
    print(json.dumps(figures))
