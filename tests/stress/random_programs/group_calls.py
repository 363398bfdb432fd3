"""The random calls that open and cancel groups."""

from sail_leap import *

from .actors import Fault, names_in


class GroupCalls:
    def do_group(self, world):
        if not self.may_nest(0.6):
            return
        me, timeout = self.model.running, self.timeout()
        team = self.model.groups.enter(timeout)

        def group():
            raised = None
            with Group(timeout) as team.real:
                try:
                    for _ in range(self.rng.randrange(3)):
                        self.do_sprout(world)
                    self.block(world)
                except BaseException as error:
                    raised = names_in(error) if isinstance(error, Fault) else me.leaving_by
                    raise
                finally:
                    me.script = self.model.groups.leave(team, raised)

        try:
            self.attempt(group)
        finally:
            members = [p.real for p in self.actors if team in p.member_of]
            assert self.over or all(member.status == "terminated" for member in members)

    def do_cancel(self, world):
        if self.model.groups.open and self.rng.random() < 0.5:
            team = self.rng.choice(self.model.groups.open)
            self.model.running.script = self.model.groups.cancel(team)
            self.attempt(team.real.cancel)
