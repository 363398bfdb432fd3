"""The three seams on which the language is built and extended: conditions, waits and subscriptions."""

from leap.language.conditions import Source
from leap.language.items import subscribe_to_datums
from leap.store import subscribe_to_store
from leap.support.subscriptions import Subscription
from processes.kernel.waits import Wait
from processes.seams import park, subscribe_to_scheduler, wake
from sail_leap._publish import publish

__all__ = [
    "Source",
    "Subscription",
    "Wait",
    "park",
    "subscribe_to_datums",
    "subscribe_to_scheduler",
    "subscribe_to_store",
    "wake",
]
publish(__name__)
