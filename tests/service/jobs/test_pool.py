import asyncio
import os
import signal
import time
from pathlib import Path

import pytest

from models.errors import UnstableError
from service.contract.problems import ProblemError
from service.jobs import pool as pools
from service.jobs.processes import fork


@pytest.fixture
def pool(monkeypatch):
    monkeypatch.setattr(pools, "MAX_BACKLOG", 4)
    monkeypatch.setattr(pools, "MAX_SECONDS", 2)
    pool = pools.Pool(3)

    members = [fork(pool.serve) for _ in range(3)]
    yield pool
    for process in members:
        process.kill()
        process.join()


def refuse():
    raise UnstableError(12.5)


def die_unless(mark):
    if not mark.exists():
        mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return "survived"


def wait_until(mark):
    while not mark.exists():
        time.sleep(0.01)


def code_of(call):
    with pytest.raises(ProblemError) as raised:
        asyncio.run(call)
    return raised.value.problem.code


def test_large_values_go_there_and_back(pool):
    assert asyncio.run(pool.run(bytes.upper, b"x" * 10_000_000)) == b"X" * 10_000_000
    assert asyncio.run(pool.run(os.getpid)) != os.getpid()


def test_a_refusal_arrives_whole_and_a_fault_with_its_traceback(pool):
    with pytest.raises(UnstableError) as raised:
        asyncio.run(pool.run(refuse))
    assert raised.value.fewest_stable_servers == 13
    with pytest.raises(pools.PoolError, match="ZeroDivisionError"):
        asyncio.run(pool.run(divmod, 1, 0))


def test_work_survives_the_death_of_its_member(pool, tmp_path):
    assert asyncio.run(pool.run(die_unless, tmp_path / "mark")) == "survived"


def test_work_that_kills_each_member_is_given_up(pool):
    assert code_of(pool.run(os._exit, 1)) == "worker_died"
    assert asyncio.run(pool.run(abs, -1)) == 1


def test_work_that_never_ends_is_stopped(pool):
    assert code_of(pool.run(time.sleep, 600)) == "timed_out"


def test_one_kind_of_work_fills_neither_the_pool_nor_the_backlog_of_others(pool, tmp_path):
    async def flood():
        mark = tmp_path / "mark"
        heavy = [asyncio.create_task(pool.run(wait_until, mark)) for _ in range(5)]
        await asyncio.wait(heavy, return_when=asyncio.FIRST_COMPLETED)
        await pool.run(Path.touch, mark)
        return await asyncio.gather(*heavy, return_exceptions=True)

    *served, refused = asyncio.run(flood())
    assert served == [None] * 4
    assert (refused.problem.status, refused.headers) == (503, {"Retry-After": "5"})
