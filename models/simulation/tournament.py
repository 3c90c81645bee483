"""Which server is free first: a tournament over the times at which they become free.

It does a heap's job without a heap's unpredictable branches, since the path from a leaf to the
root is known in advance. Floats from 0 up sort as their bits do, so a key is a time's bits with
the server's number in the lowest of them. Those bits only break near-ties: no time is rounded.
"""

import numpy as np

from models.arrays import Floats, Ints
from models.compiled import kernel
from models.simulation.streams import HOT


@kernel(**HOT)
def leaves_for(servers: int) -> int:
    """The first power of two that has room for the servers."""
    leaves = 1
    while leaves < servers:
        leaves *= 2
    return leaves


@kernel(**HOT)
def _key(time: float, server: int, leaves: int) -> int:
    return int(np.float64(time).view(np.int64)) & -leaves | server


@kernel(**HOT)
def rebuild(tree: Ints, free: Floats, leaves: int) -> None:
    """Play the whole tournament. In `free`, a place with no server holds infinity."""
    for server in range(leaves):
        tree[np.uint64(leaves + server)] = _key(free[server], server, leaves)
    for node in range(leaves - 1, 0, -1):
        tree[np.uint64(node)] = min(tree[np.uint64(2 * node)], tree[np.uint64(2 * node + 1)])


@kernel(**HOT)
def first_free(tree: Ints, leaves: int) -> int:
    return int(tree[1] & (leaves - 1))


@kernel(**HOT)
def replay(tree: Ints, leaves: int, server: int, time: float) -> None:
    """Give one server a new time."""
    key = _key(time, server, leaves)
    # Unsigned indices spare numba's test for negative ones.
    node, one = np.uint64(leaves + server), np.uint64(1)
    while node > one:
        tree[node] = key
        key = min(key, tree[node ^ one])
        node >>= one
    tree[1] = key
