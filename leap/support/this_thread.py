"""Which thread of the operating system this is, also where gevent has made `threading` mean greenlets."""

import threading


class _NativeThreadId(threading.local):
    def __init__(self) -> None:
        self.id = threading.get_native_id()  # Asking each time is a system call, and slows down branch().


this_thread = _NativeThreadId()
