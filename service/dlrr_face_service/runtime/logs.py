"""One log record a line, as JSON or as text, tagged with the id of the request that caused it."""

import json
import logging
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Literal

LogFormat = Literal["auto", "json", "text"]

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# Whatever else a record carries came from `extra`; uvicorn adds a coloured copy of its message there.
_STANDARD_ATTRIBUTES = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_CHATTY_LIBRARIES = ("alembic", "PIL", "python_multipart", "sqlalchemy", "uvicorn")


def _fields(record: logging.LogRecord) -> dict[str, object]:
    fields = {name: value for name, value in vars(record).items() if name not in _STANDARD_ATTRIBUTES}
    if current := request_id.get():
        fields["request_id"] = current
    return fields


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_fields(record),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        fields = "".join(f" {name}={value}" for name, value in _fields(record).items())
        line = f"{self.formatTime(record, '%H:%M:%S')} {record.levelname.lower():<7} {record.message}{fields}"
        # A value must not be able to start a line of its own, or to steer the terminal.
        return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


def configure_logging(level: str, log_format: LogFormat) -> None:
    """Send every logger to standard error; "auto" writes text to a terminal and JSON to anything else."""
    as_text = log_format == "text" or (log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(TextFormatter() if as_text else JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _CHATTY_LIBRARIES:
        # Below this level they log SQL parameters and pieces of uploads.
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.getLogger().level))
