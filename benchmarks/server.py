"""A real `lifebayes serve` process on a free loopback port, for benchmarks and tests."""

import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

COMMAND = str(Path(sys.executable).with_name("lifebayes"))


@contextmanager
def running_server() -> Iterator[httpx.Client]:
    """Raises at the end if the server logged an exception or a warning."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (
        tempfile.TemporaryFile("a+") as log,
        subprocess.Popen([COMMAND, "serve", "--port", str(port)], stdout=log, stderr=log) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client,
    ):
        try:
            if started := _answers(client, server):
                yield client
        finally:
            server.terminate()
        log.seek(0)
        output = log.read()
    if not started or "Traceback" in output or "Warning" in output:
        raise RuntimeError(f"The server failed:\n{output[-5000:]}")


def _answers(client: httpx.Client, server: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + 60
    while server.poll() is None and time.monotonic() < deadline:
        try:
            return client.get("/healthz").is_success
        except httpx.TransportError:
            time.sleep(0.05)
    return False
