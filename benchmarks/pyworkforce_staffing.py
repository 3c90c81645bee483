"""Erlang C staffing for 80% within 20 seconds, beside pyworkforce.

Its queueing module needs only joblib, but the package also brings OR-Tools and pandas, which
could move our pinned versions. So install it apart, without them, as docs/performance.md shows.

Our time is that of a whole request, with no HTTP: validation, the whole and the fractional
servers, their performance, and the JSON.
"""

import json
import sys
from functools import partial
from importlib import import_module, util

from benchmarks.formulas import SERVICE_LEVEL, answer, calls, seconds


def peer_model():
    """pyworkforce's ErlangC, without running the package's own imports of its solvers."""
    package = util.find_spec("pyworkforce")
    if package is None:
        sys.exit(__doc__)
    sys.modules["pyworkforce"] = util.module_from_spec(package)
    return import_module("pyworkforce.queuing.erlang").ErlangC


def peer_servers(model, load):
    system = model(transactions=6 * load, aht=5, asa=20 / 60, interval=30)
    return system.required_positions(service_level=0.8)["raw_positions"]


def main():
    model = peer_model()
    print("| Erlangs | Servers | pyworkforce | Holdtime | Ratio |\n|--:|--:|--:|--:|--:|")
    for load in (10, 100, 1000, 10_000, 100_000):
        theirs = partial(peer_servers, model, load)
        ours = partial(answer, "/erlang-a/staffing", calls(load) | SERVICE_LEVEL)
        servers = json.loads(ours())["servers"]
        if servers != theirs():
            sys.exit(f"At {load} erlangs we say {servers} servers, and pyworkforce {theirs()}.")
        peer, own = seconds(theirs), seconds(ours)
        times = f"{1e3 * peer:.3f} ms | {1e3 * own:.3f} ms"
        print(f"| {load:,} | {servers:,} | {times} | {peer / own:.3g}x |")


if __name__ == "__main__":
    main()
