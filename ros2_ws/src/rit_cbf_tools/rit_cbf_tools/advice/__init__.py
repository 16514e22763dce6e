"""What to change so that a mission is assured, and where its room goes (docs/simulator.md).

- The budget reviews one plan again, with one more source of error each time. So a share includes
  what that source adds to those above it.
- The levers are the fix interval (with the dwell time), the fixes' error, the thrust, the size of
  each constraint in the way, the thrusters' error, the delta-v budget, and derived tracking in
  place of the stated one. None lowers the disturbance bound, which the plant would then break.
- Each lever is tried at factors of 3 and 10, and then bisected. If none helps alone, they are tried
  together, up to 50, and needless ones are dropped. Every line was seen to be assured as printed.
  The search is local, so a smaller change may do, and a larger one may not.
- Work is counted in reviewed segments, so the answer repeats. Progress goes to standard error, and
  `--no-advice` skips the search.
"""

from rit_cbf_tools.advice.budget import Budget
from rit_cbf_tools.advice.search import Advice, Remedy, advise

__all__ = ["Advice", "Budget", "Remedy", "advise"]
