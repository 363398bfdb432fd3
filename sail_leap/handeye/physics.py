"""The robot's world with physics and a real camera: solve(problem, world=PhysicsWorld)."""

from leap.optional import optional_module
from sail_leap._publish import publish

for _name in ("mujoco", "PIL"):
    optional_module(
        _name, "The world with physics", advice='In sail-leap\'s folder, run: pip install ".[physics]"'
    )

from sail_leap.handeye._physics.camera import Picture, View  # noqa: E402
from sail_leap.handeye._physics.vision import find_poses  # noqa: E402
from sail_leap.handeye._physics.world import PhysicsWorld  # noqa: E402

__all__ = ["PhysicsWorld", "Picture", "View", "find_poses"]
publish(__name__)
