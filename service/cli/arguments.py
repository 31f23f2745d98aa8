"""What the commands share: reading their arguments and files, and ending in an error."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NoReturn


def fail(message: str) -> NoReturn:
    sys.exit(f"lifebayes: {printable(message)}")


def printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"give a number from {least} to {most}, not {text!r}")
        return int(text)

    return parse


def json_object(text: str | bytes) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise argparse.ArgumentTypeError(f"this is not JSON: {error}") from None
    if not isinstance(value, dict):
        raise argparse.ArgumentTypeError("give a JSON object, in braces")
    return value


def content_of(path: str, most_bytes: int) -> bytes:
    """A dash is standard input. One byte past the most shows that there are more."""
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            return file.read(most_bytes + 1)
    except OSError as error:
        fail(f"{path} cannot be read: {error.strerror}.")


@contextmanager
def validating(value: object) -> Iterator[None]:
    """Inside, Pydantic's errors about the value end the command."""
    from pydantic import ValidationError

    from schemas.faults import faults_of

    try:
        yield
    except ValidationError as error:
        faults = faults_of(error.errors(), value)
        fail("\n".join(f"{each.pointer}: {each.detail}".removeprefix(": ") for each in faults))


@contextmanager
def checking_settings() -> Iterator[None]:
    """Inside, a wrong setting ends the command. Some are read as soon as the schemas load."""
    from pydantic import ValidationError

    try:
        yield
    except ValidationError as error:
        if error.title not in ("Settings", "ListLimits"):
            raise
        fault = error.errors()[0]
        name, message = str(fault["loc"][0]).upper(), fault["msg"].removeprefix("Value error, ")
        fail(f"LIFEBAYES_{name} is wrong. {message}.")
