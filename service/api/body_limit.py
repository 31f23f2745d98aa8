"""Refuse an upload that is too large while it arrives, before it is stored."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.intake import limits

# For the form's other fields and boundaries.
_ALLOWANCE = 3 * 2**20


class BodyLimit:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("path") not in ("/v1/data", "/v1/estimates/file"):
            await self.app(scope, receive, send)
            return
        declared, received = Headers(scope=scope).get("content-length", ""), 0

        async def counted() -> Message:
            nonlocal received
            _check(int(declared) if declared.isdecimal() else 0)
            message = await receive()
            received += len(message.get("body", b""))
            _check(received)
            return message

        await self.app(scope, counted, send)


def _check(size: int) -> None:
    if size > limits.MAX_BYTES + _ALLOWANCE:
        # FastAPI lets no other kind of exception out of its reading of a body.
        detail = f"The file has more than {limits.MAX_BYTES:,} bytes. {limits.ADVICE}"
        raise HTTPException(413, detail)
