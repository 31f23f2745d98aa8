"""The reasons for which the server turns a request away, whatever its route."""

from typing import ClassVar


class RefusalError(Exception):
    status: ClassVar[int]
    code: ClassVar[str]
    headers: ClassVar[dict[str, str]] = {}


class BodyTooLargeError(RefusalError):
    status = 413
    code = "too_large"


class BodyTooDeepError(RefusalError):
    status = 422
    code = "invalid_request"


class BodyTooSlowError(RefusalError):
    status = 408
    code = "request_timeout"
    headers: ClassVar[dict[str, str]] = {"Connection": "close"}


class BusyError(RefusalError):
    status = 429
    code = "busy"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "2"}

    def __init__(self) -> None:
        super().__init__("The service has all the work that it can hold. Try again shortly.")


class OutOfTimeError(RefusalError):
    status = 422
    code = "too_much_work"

    def __init__(self, seconds: float) -> None:
        super().__init__(
            f"This request was stopped after {seconds:g} seconds. Ask for fewer quantities, losses,"
            " models or data sets at a time; or narrow the priors, or make a parameter known."
        )


class StoppedError(RefusalError):
    status = 503
    code = "stopped"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "5"}

    def __init__(self) -> None:
        super().__init__(
            "The process that was computing this request was stopped, most likely for lack of"
            " memory. Try again, or send less data at a time."
        )
