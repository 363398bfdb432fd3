"""Group: a block that outlasts every process sprouted in it."""

from __future__ import annotations

from types import TracebackType
from typing import Self

from greenlet import GreenletExit

from leap.errors import ProcessError
from leap.language.arguments import as_seconds
from leap.support.operations import operation, through_its_calls, touches_nothing, unknown_reach
from leap.support.repair import ACCIDENTS
from processes.kernel import endings
from processes.kernel.clock import Alarm
from processes.kernel.current import current
from processes.kernel.exceptions import Cancelled
from processes.kernel.process import Process
from processes.kernel.shutdown import require_stack, terminate_for_good
from processes.kernel.waits import Members


class Group:
    """`with Group():` waits at its end for the processes sprouted in the block, and for their descendants.

    An exception in the block, a termination or cancel() terminates them first. So does the end of `timeout`
    seconds from the start of the block, which then raises TimeoutError. A Group can be entered only once.
    """

    def __init__(self, timeout: float | None = None) -> None:
        if timeout is not None:
            timeout = as_seconds(timeout, "A timeout")
        self._timeout = timeout
        self._members = Members()
        self._owner: Process | None = None  # The process that runs the block.
        self._canceller: Process | None = None
        self._is_open = self._has_timed_out = False
        self._signal: Cancelled | None = None  # Raised in the owner, to get it out of the block.
        self._alarm = Alarm(self._time_out, is_a_timeout=True)

    @touches_nothing
    def __enter__(self) -> Self:
        dispatcher = current().dispatcher
        if self._owner is not None:
            raise ProcessError("A Group can be entered only once. Write `with Group():` again.")
        if dispatcher.deferred is not None:
            raise dispatcher.refusal_to_wait("a Group")
        require_stack()
        self._owner = owner = dispatcher.running
        self._terminations = owner._terminations
        try:
            self._is_open = True
            self._members.open(owner)
            if self._timeout is not None:
                dispatcher.set_alarm(self._alarm, self._timeout)
        except BaseException:  # No __exit__ will follow.
            self._close(owner)
            raise
        return self

    @operation(through_its_calls)
    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        if self._owner is None:
            return False
        if kind is GreenletExit and self._owner._dispatcher.running is not self._owner:
            return False  # greenlet is freeing a parked process whose scheduler is gone.
        try:
            return self._leave(self._owner, error)
        except ACCIDENTS as accident:
            self._wind_up(self._owner, accident)  # In case that was cut short.
            raise

    @operation(unknown_reach)
    def cancel(self) -> None:
        """Terminate the members, and end the block without an exception. After the block it does nothing.

        Called in the block or by a member, it does not return. Any other process waits until the members have
        ended.
        """
        if self._owner is None:
            raise ProcessError("cancel() came before the group's `with` block.")
        dispatcher = self._owner._dispatcher
        dispatcher.check_thread(self._owner)
        me = dispatcher.running
        is_current = dispatcher is current().dispatcher
        if not self._is_open:
            return
        if dispatcher.deferred is not None:
            dispatcher.defer(self.cancel, stops_caller=True)
            return
        self._canceller = me
        if self._signal is None:
            doomed = self._stop(self._owner)
        else:
            doomed = self._doom_members(self._owner)
        if is_current and me._errors:
            me._raise_errors()
        if is_current and me is not self._owner and me not in doomed:
            for process in doomed:
                endings.terminate(dispatcher, process)

    def __repr__(self) -> str:
        return f"<Group of {len(self._members.living)} processes>"

    def _leave(self, owner: Process, error: BaseException | None) -> bool:
        """Wait for the members, unless something has gone wrong. True if `error` is not to be raised."""
        try:
            policy = owner._dispatcher.policy
            if policy is not None:
                policy.note_join(owner, self._members)
            while error is None and self._members.living and self._signal is None:
                owner._dispatcher.wait(self._members)
            if error is None and self._signal is not None:
                raise self._signal
        except BaseException as late:
            # In here, so that the waits that follow count as clean-up.
            if self._wind_up(owner, late):
                return True
            raise
        return self._wind_up(owner, error)

    def _time_out(self) -> None:
        if self._owner is not None and self._signal is None:
            self._has_timed_out = True
            self._stop(self._owner)

    def _stop(self, owner: Process) -> list[Process]:
        """Doom the members, and get the owner out of the block. Returns the members."""
        doomed = self._doom_members(owner)
        self._signal = Cancelled()
        try:
            if owner._terminations == self._terminations:  # Otherwise it is on its way out already.
                owner._dispatcher.raise_in(owner, self._signal, release=False)
        except BaseException:
            if self._signal not in owner._errors:  # Then the timeout or another cancel() must do it.
                self._signal = None
            raise
        return doomed

    def _doom_members(self, owner: Process) -> list[Process]:
        """All at once, so that none of them takes another step."""
        doomed = sorted(self._members.everyone(), reverse=True)
        for process in doomed:
            endings.doom(owner._dispatcher, process, by=self._canceller or owner)
        return doomed

    def _wind_up(self, owner: Process, error: BaseException | None) -> bool:
        """End the members that are left. True if `error` was only the signal, and nothing need be raised."""
        dispatcher = owner._dispatcher
        errors = []
        try:
            dispatcher.clock.cancel_alarm(self._alarm)
            self._signal = self._signal or Cancelled()  # From here on, nothing more is raised in the owner.
            owner._withdraw(self._signal)
            while doomed := self._doom_members(owner):  # An abandoned member may leave members of its own.
                for process in doomed:
                    errors += terminate_for_good(dispatcher, process)
        finally:
            self._close(owner)
        is_signal = error is self._signal
        if errors:
            if error is not None and not is_signal:
                errors.insert(0, error)
            dispatcher.running._raise_with(errors)
        if is_signal and self._has_timed_out:
            raise TimeoutError(f"Gave up waiting for the group after {self._timeout} s.") from None
        return is_signal

    def _close(self, owner: Process) -> None:
        self._is_open = False
        self._members.close(owner)
        owner._dispatcher.clock.cancel_alarm(self._alarm)
