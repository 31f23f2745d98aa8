"""The worker processes that `lifebayes serve` keeps beside itself."""

import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("lifebayes")

# With -P, a folder named `service` where the user stands is not taken for this one.
_COMMAND = [sys.executable, "-P", "-m", "service", "worker", "--with-parent"]
_STOP_SECONDS = 5


@contextmanager
def supervised(count: int) -> Iterator[None]:
    """Inside, that many workers run, and one that dies is replaced."""
    processes, stop = [_start() for _ in range(count)], threading.Event()

    def watch() -> None:
        while not stop.wait(1):
            for index, each in enumerate(processes):
                if each.poll() is not None:
                    log.warning("Worker %d ended with status %d.", each.pid, each.returncode)
                    _close(each)
                    processes[index] = _start()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
        for each in processes:
            each.terminate()
        for each in processes:
            _close(each)


def _start() -> subprocess.Popen[bytes]:
    # The system closes the pipe however this process ends, so no worker outlives it.
    return subprocess.Popen(_COMMAND, stdin=subprocess.PIPE)


def _close(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
