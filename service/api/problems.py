"""Every error leaves as an RFC 9457 problem."""

from collections.abc import Iterable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from schemas.problems import Fault, Problem
from service.core.errors import InvalidRequestError, NoAnswerError
from service.jobs import errors

MEDIA_TYPE = "application/problem+json"
_MAX_FAULTS = 20
# A reply never echoes more of the input than this at a time.
_MAX_STEP, _MAX_MESSAGE = 64, 400
_STATUSES = {
    errors.NotFoundError: 404,
    errors.KeyReusedError: 409,
    errors.NotFinishedError: 409,
    errors.QueueFullError: 429,
    errors.UnavailableError: 503,
}
_MEANINGS = {
    404: "There is no such study.",
    409: "The study is not finished, or the key came before with another request.",
    422: "The request is faulty, or has no answer.",
    429: "The queue is full.",
    503: "The database is unavailable.",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    return {each: {"model": Problem, "description": _MEANINGS[each]} for each in statuses}


def install(app: FastAPI) -> None:
    app.exception_handler(errors.StudyError)(_study_error)
    app.exception_handler(NoAnswerError)(_no_answer)
    app.exception_handler(RequestValidationError)(_invalid_request)
    app.exception_handler(HTTPException)(_http_error)
    app.exception_handler(Exception)(_own_fault)


def _problem(
    status: int,
    code: str,
    detail: str,
    faults: Sequence[Fault] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    problem = Problem(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        code=code,
        detail=detail,
        errors=list(faults),
    )
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)


async def _no_answer(request: Request, error: NoAnswerError) -> Response:
    fault = Fault(pointer=_pointer(error.place), detail=str(error))
    return _problem(422, error.code, str(error), [fault])


async def _study_error(request: Request, error: errors.StudyError) -> Response:
    headers = {"Retry-After": str(error.retry_after)} if error.retry_after else None
    return _problem(_STATUSES[type(error)], error.code, str(error), headers=headers)


async def _invalid_request(request: Request, error: RequestValidationError) -> Response:
    faults = [_fault(each, error.body) for each in error.errors()[:_MAX_FAULTS]]
    first, others = faults[0], len(error.errors()) - 1
    detail = f"{first.pointer}: {first.detail}" if first.pointer else first.detail
    if others:
        detail += f" There are more faults ({others}); see `errors`."
    return _problem(422, InvalidRequestError.code, detail, faults)


async def _http_error(request: Request, error: HTTPException) -> Response:
    if error.status_code == HTTPStatus.BAD_REQUEST:
        detail = "The body cannot be read. Send JSON in UTF-8, nested no deeper than the schema."
        return _problem(422, InvalidRequestError.code, detail, [Fault(pointer="", detail=detail)])
    code = HTTPStatus(error.status_code).name.lower()
    detail = f"{error.detail}. /docs lists the routes and their methods."
    return _problem(error.status_code, code, detail, headers=error.headers)


async def _own_fault(request: Request, error: Exception) -> Response:
    detail = "The service has a fault, and has logged it. Please report it, with the request."
    return _problem(500, "internal_error", detail)


def _fault(error: Mapping[str, Any], body: object) -> Fault:
    if isinstance(body, bytes):
        return Fault(
            pointer="", detail="Send the body as JSON, with Content-Type: application/json."
        )
    if error["type"] == "json_invalid":
        detail = f"The body is not JSON: {error['ctx']['error']} at character {error['loc'][1]}."
        return Fault(pointer="", detail=detail)
    if error["type"] == "extra_forbidden":
        message = "There is no such field; check its spelling against /docs"
    elif error["type"] == "union_tag_invalid":
        message = f"`kind` should be one of {error['ctx']['expected_tags']}"
    elif error["type"] == "union_tag_not_found":
        message = "This object needs a `kind`; GET /v1/models lists them"
    elif error["type"] == "missing" and len(error["loc"]) == 1:
        message = "The request needs a JSON body"
    else:
        message = error["msg"].removeprefix("Value error, ")
    return Fault(
        pointer=_pointer(_without_tags(error["loc"][1:], body)), detail=f"{message[:_MAX_MESSAGE]}."
    )


def _without_tags(path: Iterable[str | int], value: Any) -> list[str | int]:
    """Pydantic's path names the member of each union that it enters, and a pointer must not."""
    steps, has_tag = [], True
    for step in path:
        if has_tag and isinstance(value, dict) and value.get("kind") == step:
            has_tag = False
            continue
        steps.append(step)
        has_tag = True
        if isinstance(value, dict):
            value = value.get(step)
        elif isinstance(value, list) and isinstance(step, int):
            value = value[step]
    return steps


def _pointer(path: Iterable[str | int]) -> str:
    pointer = "".join(
        "/" + str(step)[:_MAX_STEP].replace("~", "~0").replace("/", "~1") for step in path
    )
    # A JSON string may hold half a surrogate pair, which UTF-8 cannot.
    return pointer.encode(errors="replace").decode()
