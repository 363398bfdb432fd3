"""Processes among other jobs: waking at their changes, claims that outlive a job, and message procedures.

A call of a message procedure is a record in the store's registry, and each step is one transaction:

1. The caller puts a CALL, and waits (`asking.py`).
2. A server turns it into TAKEN, puts a RUNNING record of its own, and starts a process (`serving.py`). Only
   one can do that, so a call runs at most once.
3. The server turns TAKEN into a RESULT or a FAILURE, and removes its RUNNING.
4. The caller removes the record. If it does that earlier, or dies, the server terminates the process.

If the server dies, its RUNNING goes while the call is still TAKEN, and from that the caller knows.
"""
