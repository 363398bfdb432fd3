"""Real threads, also where gevent has made `threading` mean greenlets.

A process is a greenlet, so after `monkey.patch_all()` each would otherwise pass for a thread of its own.
"""

import sys
import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING or (_monkey := sys.modules.get("gevent.monkey")) is None:
    from _thread import _local as ThreadLocal
    from _thread import get_ident as thread_id
else:
    ThreadLocal, thread_id = _monkey.get_original("_thread", ["_local", "get_ident"])

__all__ = ["THREADS_ARE_GREENLETS", "ThreadLocal", "thread_id"]
THREADS_ARE_GREENLETS = threading.local is not ThreadLocal
