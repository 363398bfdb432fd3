"""Message procedures: functions that one job serves, and that all who share its store can call."""

from events.jobs.asking import JobError, ask
from events.jobs.serving import serve
from sail_leap._publish import publish

__all__ = ["JobError", "ask", "serve"]
publish(__name__)
