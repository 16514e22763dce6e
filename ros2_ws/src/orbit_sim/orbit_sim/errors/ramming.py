"""Adversarial errors in a fleet, where the worst may be to push two spacecraft together."""

from orbit_sim.errors.adversary import AdversarialErrors
from orbit_sim.errors.error_sources import Fix
from orbit_sim.propagation.motion import State, Vector


class Ramming(AdversarialErrors):
    """Pushes follow its `aim`, an inertial unit vector, and fixes err against that."""

    aim: Vector | None = None

    def disturbance(self, time: int, state: State) -> Vector:
        """A thruster's error is the same."""
        return self.aim or super().disturbance(time, state)

    def measurement(self, fix: Fix) -> tuple[Vector, Vector]:
        """It looks further from the other, and slower, than it is."""
        errors = super().measurement(fix)
        if self.aim is None:
            return errors
        x, y, z = self.aim
        return (-x, -y, -z), (-x, -y, -z)
