"""Run an ASGI application on a whole request, and keep its whole response."""

from typing import NamedTuple

from starlette.types import ASGIApp, Message, Scope, Send


class Answer(NamedTuple):
    status: int
    headers: list[tuple[bytes, bytes]]
    body: bytes

    async def send(self, send: Send) -> None:
        await send({"type": "http.response.start", "status": self.status, "headers": self.headers})
        await send({"type": "http.response.body", "body": self.body})


async def exchange(app: ASGIApp, scope: Scope, chunks: list[bytes]) -> Answer:
    """It empties `chunks`, so that a large body is not held twice."""
    sent: list[Message] = []

    async def receive() -> Message:
        body = chunks.pop(0) if chunks else b""
        return {"type": "http.request", "body": body, "more_body": bool(chunks)}

    async def send(message: Message) -> None:
        sent.append(message)

    await app(scope, receive, send)
    start, *parts = sent
    return Answer(start["status"], list(start["headers"]), b"".join(each["body"] for each in parts))
