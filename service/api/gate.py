"""The outermost layer, which every request passes."""

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from service.api import problems
from service.api.errors import RefusalError


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._app(scope, receive, send)
        except RefusalError as error:
            await problems.refused(error)(scope, receive, send)
        except ClientDisconnect:
            pass
