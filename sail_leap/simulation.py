"""For simulation studies: resources, processor time, statistics and replications."""

from events.resources.containers import Buffer, Level
from events.resources.eviction import Preempted
from events.resources.periodic import Periodic
from events.resources.pool import ResourcePool
from events.resources.processor import Processor
from events.resources.resource import Resource
from events.statistics.gauge import Gauge
from events.statistics.study import reset_statistics
from events.statistics.tally import Tally
from events.streams import stream
from sail_leap._advice.simulation import add_advice as _add_advice
from sail_leap._publish import publish
from sail_leap._replications.replicate import compare, replicate
from sail_leap._replications.results import Replications

__all__ = [
    "Buffer",
    "Gauge",
    "Level",
    "Periodic",
    "Preempted",
    "Processor",
    "Replications",
    "Resource",
    "ResourcePool",
    "Tally",
    "compare",
    "replicate",
    "reset_statistics",
    "stream",
]
publish(__name__)
_add_advice(__name__)
