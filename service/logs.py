"""The log of the service's own messages and of the queue's, on standard error."""

import logging
import time

_QUIET_SECONDS = 30


class _Repeats(logging.Filter):
    """An outage is reported many times a second; once in a while is enough."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: dict[str, float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        now, message = time.monotonic(), record.getMessage()
        self._seen = {text: at for text, at in self._seen.items() if now - at < _QUIET_SECONDS}
        if record.levelno < logging.WARNING or record.exc_info:
            return True
        return self._seen.setdefault(message, now) == now


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(levelname)s:     %(message)s"))
    handler.addFilter(_Repeats())
    for name, level in (("lifebayes", logging.INFO), ("dbos", logging.WARNING)):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(level)
