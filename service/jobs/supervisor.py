"""The first process of a command: it starts the others, replaces the dead, and stops them all."""

import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Self

import structlog

from service.jobs.processes import STOP_SIGNALS, fork

_TICK_SECONDS = 0.1
_RESTART_SECONDS = 1.0

log = structlog.get_logger()


@dataclass(slots=True)
class _Child:
    role: str
    target: Callable[[], object]
    process: BaseProcess
    started: float


class Supervisor:
    """It has no threads and no connections, so it can always fork safely."""

    def __init__(self) -> None:
        self._children: list[_Child] = []
        self._signals = 0

    def __enter__(self) -> Self:
        for number in STOP_SIGNALS:
            signal.signal(number, self._count_signal)
        # A terminal that closes stops it too, unless it runs under `nohup`.
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, self._count_signal)
        return self

    def __exit__(self, *_error: object) -> None:
        self.stop(*(child.role for child in self._children), within=0)

    def start(self, role: str, target: Callable[[], object]) -> None:
        self._children.append(_Child(role, target, _launch(role, target), time.monotonic()))

    def is_running(self, role: str) -> bool:
        return any(child.process.is_alive() for child in self._children if child.role == role)

    def keep_running(self) -> None:
        """Replace each child that dies, until a signal to stop."""
        while not self._signals:
            for child in self._children:
                rested = time.monotonic() - child.started > _RESTART_SECONDS
                if rested and not child.process.is_alive():
                    log.warning("process died", role=child.role, exit_code=child.process.exitcode)
                    child.process = _launch(child.role, child.target)
                    child.started = time.monotonic()
            time.sleep(_TICK_SECONDS)
        log.info("stopping")

    def stop(self, *roles: str, within: float) -> None:
        """Ask these to stop, and kill those left when the time is up or at a second signal."""
        processes = [child.process for child in self._children if child.role in roles]
        deadline = time.monotonic() + within
        while time.monotonic() < deadline and self._signals < 2:
            alive = [process for process in processes if process.is_alive()]
            if not alive:
                break
            # Again and again, as a child that has just started would ignore it.
            for process in alive:
                process.terminate()
            time.sleep(_TICK_SECONDS)
        for process in processes:
            process.kill()
            process.join()

    def _count_signal(self, _number: int, _frame: object) -> None:
        self._signals += 1


def _launch(role: str, target: Callable[[], object]) -> BaseProcess:
    process = fork(target)
    log.info("process started", role=role, pid=process.pid)
    return process
