"""Guidance that plans: least fuel over a receding horizon (docs/guidance.md).

At each fix the planner solves a linear program (SciPy's HiGHS, with at most 4000 pivots) for the
burns of the coming cycles, and flies the first of them. It plans again before each further impulse
that is not zero, and when the estimate leaves the plan. With an escape in hand and no new fix, it
keeps a plan that it is on if the new one is half as dear again. It adds the rows that a solution
breaks and solves again, eight times at most; under thrust with escapes, a later plan to the same
goal gets two programs for each second of T_s, and at least two.

- The horizon is whole measurement cycles, up to `arrival_time` but at most six orbits. With no goal
  it is two orbits, and from two to eight cycles. After `arrival_time` it holds the goal, by aiming
  two cycles ahead or, with escapes on, at the flight's end if that is sooner. It plans for one goal
  at a time, and looks three cycles into a hold, or at least an orbit along an ellipse.
- Burns lie where the timers allow them: at impulse opportunities, or over short thrust arcs. They
  are thinned in the middle of the horizon. The size of a burn, like a speed under a limit, is taken
  over 26 directions, which overstates it by up to 13 %.
- Motion is linear about the target, with the nonlinear rest taken along the plan before.
- Constraints are checked at about 150 times. Each row is tightened by the tube that the filter will
  have then: the present one until the next fix, and a fresh one in each later cycle. Each burn
  widens the rows of its cycle in proportion to its size, so a large burn buys a large error. Under
  thrust the rows are Theorem 2's decay. With a goal and an escape in hand they have neither decay
  nor lookahead. A tracked body's error grows until a horizon past its next fix, and no further.
  Keep-out zones enter as tangent planes, added where the plan touches them. With escapes on, a zone
  that passes between two of those times gets a row at its closest approach. Rows may be exceeded at
  a high price, so there is always a plan.
- The goal is for the whole tube to end within `tolerance`, at rest. The price of a miss includes
  the errors that earlier burns leave behind, and the better fixes that a shorter range brings. That
  is why a plan brakes early when fixes are rare.
- A hold, or an ellipse, pays in each cycle for how far the tube leaves the tolerance. The tube
  counts for at most three quarters of it, so that a plan does not chase the errors of its fixes.
- For passive safety, from each point where the plan may burn, the free drift is flown for the
  constraint's `time`, with the tube of that cycle's fix and burns. Its worst passes become rows,
  two at most for each drift in each of at most eight rounds. If a goal is not passively safe, the
  plan stops short of it. With relative fixes the disturbance grows along the drift, with its range
  and its tube. A burn that is split in two, and is unsafe half done, is made whole.
- Thrust to waypoints or an ellipse, or with passive safety, leaves out the decay and the lookahead
  if escapes are on, even with none in hand. If its arcs are too short for a weak thruster, it may
  thrust all the way, and checks at about 40 times.
"""

from rit_cbf.guidance.planning.planner import Planner

__all__ = ["Planner"]
