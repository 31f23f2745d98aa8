"""Hand a request to a helper process, and stop it if its time or its client runs out."""

import multiprocessing
import os
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.context import SpawnContext
from multiprocessing.process import BaseProcess
from typing import IO, cast

import anyio
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope

from service.api.errors import OutOfTimeError, StoppedError
from service.api.lanes.exchange import Answer
from service.logs import request_id

# The budget is judged on likely times. A request is stopped only when far past it.
_GRACE = 3
_CHUNK = 2**20
_PASSED_ON = ("type", "method", "path", "query_string")

_method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
_context = cast(SpawnContext, multiprocessing.get_context(_method))
_context.set_forkserver_preload(["service.api.lanes.helper"])


def begin_loading() -> None:
    """The fork server takes a second or two, which can pass while the server itself loads."""
    if _method == "forkserver":
        from multiprocessing import forkserver

        forkserver.ensure_running()


def wait_until_loaded() -> None:
    """So that the first heavy request does not have to."""
    if _method == "forkserver":
        trial = _context.Process()
        trial.start()
        trial.join()


async def answer(scope: Scope, body: IO[bytes], receive: Receive, budget: float) -> Answer:
    ours, theirs = _context.Pipe()
    passed_on = {key: scope[key] for key in _PASSED_ON} | {"request_id": request_id.get()}
    passed_on["headers"] = [each for each in scope["headers"] if each[0] == b"content-type"]
    arguments = theirs, passed_on, budget, _GRACE * budget
    process = _context.Process(target=_help, args=arguments)
    # Threads of their own, since the shared ones may all be waiting for a database.
    own_thread = anyio.CapacityLimiter(1)

    has_left = anyio.Event()

    async def stop_when_client_leaves() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        _kill(process)
        has_left.set()

    with ours:
        with theirs:
            await anyio.to_thread.run_sync(process.start, limiter=own_thread)
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(stop_when_client_leaves)
            found = await anyio.to_thread.run_sync(
                _converse, process, ours, body, _GRACE * budget, limiter=own_thread
            )
            tasks.cancel_scope.cancel()
    if isinstance(found, Exception):
        raise ClientDisconnect if has_left.is_set() else found
    return found


def _help(connection: Connection, scope: Scope, budget: float, seconds: float) -> None:
    # Imported here, since loading it is work that the server itself has no use for.
    from service.api.lanes import helper

    helper.answer(connection, scope, budget, seconds)


def _converse(
    process: BaseProcess, connection: Connection, body: IO[bytes], seconds: float
) -> Answer | Exception:
    try:
        body.seek(0)
        while chunk := body.read(_CHUNK):
            connection.send_bytes(chunk)
        connection.send_bytes(b"")
        if not connection.poll(seconds):
            return OutOfTimeError(seconds)
        head: Answer = connection.recv()
        return head._replace(body=connection.recv_bytes())
    except (EOFError, OSError):
        return StoppedError()
    finally:
        _kill(process)


def _kill(process: BaseProcess) -> None:
    """With any processes that it has started."""
    if process.pid and process.is_alive():
        if os.name == "posix":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
