"""The model's groups. A member is whoever descends from a sprout in the block, through inner groups too."""

from dataclasses import dataclass
from math import inf

from sail_leap import Group

from .actors import TERMINATED, Actor


@dataclass(eq=False)
class Team:
    """A group. Its owner also waits for it, at the end of the block."""

    owner: Actor
    terminations: int  # The owner's, when it entered.
    due: float
    real: Group | None = None
    stopped: bool = False
    timed_out: bool = False


class GroupModel:
    def __init__(self, model):
        self.model, self.open = model, []

    def members(self, team):
        """Newest first."""
        return [p for p in reversed(self.model.living) if team in p.member_of]

    def enter(self, timeout):
        me = self.model.running
        team = Team(me, me.terminations, self.model.after(timeout))
        me.owns += (team,)
        self.open.append(team)
        return team

    def notice_end_of(self, p):
        for team in p.member_of:
            if team.owner.wait is team and not self.members(team):
                self.model.wake(team.owner)

    def time_out(self, team):
        team.due = inf
        if not team.stopped:
            team.timed_out = True
            self.stop(team)

    def stop(self, team):
        team.stopped = True
        members = self.doom_members(team)
        if team.owner.terminations == team.terminations:
            self.model.raise_in(team.owner, team, release=False)
        return members

    def doom_members(self, team):
        members = self.members(team)
        for p in members:
            if not p.started:
                self.model.retire(p)
            elif not p.terminations:
                self.model.doom(p)
        return members

    def cancel(self, team):
        model, me = self.model, self.model.running
        members = self.doom_members(team) if team.stopped else self.stop(team)
        me.raised = me.take_errors()
        for p in [] if me is team.owner or me in members else members:
            if me.raised:
                return
            model.terminate(p)
            yield
            me.raised = model.go_on()

    def leave(self, team, raised):
        """The block has ended, by `raised` if that is not None."""
        model, me = self.model, team.owner
        if not raised and not team.stopped and self.members(team):
            model.wait(team)
            yield
            raised = model.go_on()
        if not raised and team.stopped:
            raised = team
        team.stopped, team.due = True, inf
        me.cancellations = [each for each in me.cancellations if each is not team]
        meanwhile = []
        while members := self.doom_members(team):
            for p in members:
                yield from self.see_off(p, meanwhile)
        me.owns = me.owns[:-1]
        self.open.remove(team)
        if meanwhile:
            later, me.cancellations = me.cancellations, []
            for each in [None if raised is team else raised, *meanwhile, *later]:
                me.add_error(each)
            raised = me.take_errors()
        elif raised is team:
            raised = {"TimeoutError"} if team.timed_out else None
        me.raised, me.value = raised, None

    def see_off(self, p, meanwhile):
        """A clean-up that waits in vain, or for the owner's end, is terminated again."""
        model, again = self.model, False
        while not p.ended:
            model.terminate(p, again)
            yield
            raised = model.go_on()
            is_repeated = raised is TERMINATED and model.running.terminations > 1
            again = is_repeated or raised in (None, {"Deadlock"})
            meanwhile += [raised] if raised else []
