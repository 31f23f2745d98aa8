"""The routes that take an uploaded file."""

from typing import Annotated, TypeVar

from fastapi import APIRouter, File, Form, Request, Response, UploadFile
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from schemas.estimates import EstimateOptions
from schemas.files import DataReply, FileEstimateReply
from schemas.messages import Message, api_name
from schemas.model import AUTO
from schemas.reading import Reading
from service.analysis.choice import auto
from service.analysis.request import models, translate
from service.core.model.errors import InvalidRequestError
from service.intake import limits, reader, replies
from service.settings import Settings

_Schema = TypeVar("_Schema", bound=BaseModel)

router = APIRouter(tags=["files"])

_File = Annotated[UploadFile, File(description="CSV or other text, XLSX, XLS, ODS, or JSON.")]
_Reading = Annotated[
    str | None,
    Form(description="A `Reading` as JSON text. It overrides any guess.", examples=["{}"]),
]


@router.post("/data", response_model=DataReply)
def read_file(http: Request, file: _File, reading: _Reading = None) -> Response:
    """A file as `data` for any analysis, with how it was read."""
    found = reader.read(_content(http, file), _reading(reading))
    return Response(
        replies.data_reply(found, (file.filename or "")[:256]), media_type="application/json"
    )


@router.post("/estimates/file")
def estimate_file(
    http: Request,
    file: _File,
    family: Annotated[
        str | None,
        Form(
            max_length=64, description="A family to fit with default priors.", examples=["weibull"]
        ),
    ] = None,
    request: Annotated[
        str | None,
        Form(
            description="Instead of `family`: an estimate request less its `data`, as JSON text.",
            examples=[""],
        ),
    ] = None,
    reading: _Reading = None,
) -> FileEstimateReply:
    """Estimates from a file, with how it was read."""
    family, request = _filled_in(family), _filled_in(request)
    if family and not request:
        model = {"family": family if family == AUTO else translate.family(family, "family").name}
        options = EstimateOptions.model_validate({"model": model})
    elif request and not family:
        options = _parsed(EstimateOptions, request, "request")
    else:
        raise InvalidRequestError(
            Message("Give either {api.family} or {api.request}, and not both."), "family"
        )
    # A faulty model is refused before a large file is read.
    models.check(auto.usual_for(options.model))
    how, asked = _reading(reading), options.model
    found = reader.read(
        _content(http, file),
        how,
        models.conditions_of(asked),
        bool(asked.modes),
        asked.repairs,
        has_wear=bool(asked.degradation),
    )
    return replies.estimate(found, options)


def _filled_in(field: str | None) -> str | None:
    """API explorers send this word for a field that was left alone. It is never a valid value."""
    return None if field == "string" else field


def _reading(field: str | None) -> Reading:
    return _parsed(Reading, _filled_in(field) or "{}", "reading")


def _content(http: Request, file: UploadFile) -> bytes:
    settings: Settings = http.app.state.settings
    limits.check(file.size or 0, settings.max_file_bytes, "bytes")
    return file.file.read()


def _parsed(schema: type[_Schema], text: str, field: str) -> _Schema:
    try:
        value = from_json(text.encode(errors="replace"))
    except ValueError as error:
        raise InvalidRequestError(
            Message("{name} is not JSON: {fault}.", name=api_name(field), fault=str(error)), field
        ) from None
    try:
        return schema.model_validate_json(text)
    except ValidationError as error:
        errors = [{**each, "loc": ("body", field, *each["loc"])} for each in error.errors()]
        raise RequestValidationError(errors, body={field: value}) from None
