"""What an operator can set, through environment variables named `LIFEBAYES_…`."""

from pathlib import Path

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from schemas.limits import MAX_RECORDS
from service.intake.limits import MAX_BYTES

_URL_FORMS = "Write sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="LIFEBAYES_", env_ignore_empty=True, hide_input_in_errors=True
    )

    database_url: str = Field(default="sqlite:///lifebayes.sqlite", repr=False)
    # Studies that may be queued or running at once.
    max_active_studies: int = Field(default=100, ge=1)
    # One study's estimated time on one core.
    max_study_seconds: int = Field(default=86_400, ge=1)

    # One request's likely time on one core.
    max_request_seconds: int = Field(default=60, ge=1, le=86_400)
    # For each server process: heavy requests at work, and waiting for their turn.
    max_heavy_requests: int = Field(default=2, ge=1)
    max_waiting_requests: int = Field(default=16, ge=0)
    max_body_bytes: int = Field(default=128_000_000, ge=1000)
    max_file_bytes: int = Field(default=MAX_BYTES, ge=1000, le=MAX_BYTES)
    max_nesting: int = Field(default=32, ge=8, le=200)
    max_records: int = Field(default=MAX_RECORDS, ge=1, le=MAX_RECORDS)

    @field_validator("database_url")
    @classmethod
    def _is_a_database(cls, text: str) -> str:
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            raise ValueError(f"It is not a URL. {_URL_FORMS}") from None
        if url.get_backend_name() in ("postgres", "postgresql") and url.database:
            url = url.set(drivername="postgresql+psycopg")
        elif url.drivername == "sqlite" and url.database and url.database != ":memory:":
            url = url.set(database=str(Path(url.database).expanduser().absolute()))
        else:
            raise ValueError(f"It names no SQLite file or PostgreSQL database. {_URL_FORMS}")
        return url.render_as_string(hide_password=False)
