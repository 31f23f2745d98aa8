import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import numpy as np
import pytest

import benchmarks  # noqa: F401  (limits BLAS to one thread, as the service does)
from service.core.families import FAMILIES

COMMAND = str(Path(sys.executable).with_name("lifebayes"))


@pytest.fixture(params=FAMILIES.values(), ids=list(FAMILIES))
def family(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """A client of a real `lifebayes serve` process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    log = tmp_path_factory.mktemp("server") / "log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            [COMMAND, "serve", "--port", str(port)], stdout=output, stderr=output
        ) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client,
    ):
        try:
            _wait_for(client, server, log)
            yield client
        finally:
            server.terminate()
    assert "Traceback" not in log.read_text()
    assert "Warning" not in log.read_text()


def _wait_for(client, server, log):
    deadline = time.monotonic() + 60
    while server.poll() is None and time.monotonic() < deadline:
        try:
            client.get("/healthz")
        except httpx.TransportError:
            time.sleep(0.05)
        else:
            return
    pytest.fail(f"The server did not start:\n{log.read_text()}")
