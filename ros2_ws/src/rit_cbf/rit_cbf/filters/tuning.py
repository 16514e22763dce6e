"""The numbers that the searches are tuned by. They decide fuel and time, and never safety."""

# OSQP, on rows of unit length and a step of order one.
ACCURACY = 2e-4  # A fifth of the least gap. Each row is tightened by twice this.
INFEASIBILITY = 1e-3  # Its proof need not be exact, since the monitor judges the answer.
ITERATIONS = 600  # Rows that take longer nearly contradict each other, and count as infeasible.
RHO = 4.0  # ADMM's first step size. From 2 to 10 it makes little difference.
RHO_INTERVAL = 25  # Fixed, since OSQP would pick it by elapsed time, and flights would not repeat.

# The tangent planes of a correction.
CUT_ROUNDS = 30  # A few are the rule; this ends a round trip between two norms.
CUTS = 10  # New ones in each round.
ROWS = 48  # Those nearest to the last answer go to OSQP: more than a correction has unknowns.

# A correction without an escape.
LINEARISATIONS = 12  # Convex conditions settle in two or three.
COMMAND_GAP = 1e-3  # An answer stays inside each row by this share of the correction.
COMMAND_SETTLED = 0.004  # It is final once the next would save less than this share.
CREEP, WIDER_GAP = 0.05, 3.0  # One that moves by under the first is final, or widens its gap so.
VIOLATION_WEIGHT = 1e3  # With no safe command, breaking a row weighs so much more than a change.
BRAKING_SHARE = 2 / 3  # Foresight counts on so much of the impulses, since blackouts take some,
FORESIGHT_FIXES = 20  # and looks no further than so many fixes, or an orbit.

# A correction with an escape.
PLAN_GAP = 0.01  # A plan stays inside each row by this share of the tube; twice, after a failure.
PLAN_SETTLED = 0.03  # It is final once the next would save less than this share.
HOLD_SETTLED = 0.5  # The same for the fuel of a hold, which is planned again at the next fix.
PRIORITY = 300.0  # A change of guidance's command weighs so much more than a later burn.
EARLY_PRICE = 1.3  # A later burn is aimed with a later fix, and may turn out not to be needed.
GROUPS, BURNS = 14, 64  # So many groups are moved, among so many burns: 42 unknowns at most.
SINGLE_BURNS = 5  # The first ones matter most, so each is a group.
MOST_ROWS = 20_000  # Of one constraint: those that need the largest change.
MOST_RECEDING = 0.75  # At most this share of a drift's move is taken to be lost to its tube.
FUEL_FLOORS = 1e-2, 1e-2, 1e-3, 1e-3, 1e-3, 1e-4, 1e-4  # Of the reweighting, for the least fuel.
SMALL_BURN = 0.03  # A burn under this share of the largest is then left out.
CLOSINGS = 3  # Newton steps that close a reference's gaps,
SMALL_GAP = 0.003  # until they add only this share to the disturbance.
NEARLY = 0.15  # A plan that fails by less than this share of its tube gets finer steps,
FINER = 3  # by this factor.
SLIGHT = 20.0  # An idle escape coasts while its burns are under so many of a fix's velocity bound.
THRIFTY_PLAN = 400  # Up to so many segments, it is moved whole after each fix, which saves fuel.
DEAR = 10.0  # A hold that costs so many times the cheapest guess, and is not slight, gets rivals.
RENEWAL = 3.0  # An escape whose fuel has grown by this factor is laid out anew,
SMALL_ESCAPE = 1.0  # counted from at least so many times a fix's bound on the velocity.

# How much a search may ask of the monitor. Work goes by counts, so that flights repeat.
FIRST_REVIEWS = 40  # For the first escape: enough for every kind of hold.
REVIEWS = 8  # For a later one. One try at a request takes half, and a lost escape twice as many.
ROUNDS, HOLD_ROUNDS, DRIFT_ROUNDS = 4, 5, 6  # For one plan; a new one starts further off.
LOST_SEGMENTS = 150  # A plan whose tube is lost teaches nothing: each so many cost a review more.
ALLOWANCE = 280  # Segments for each second of T_s under thrust, so that a sample is not overrun.
OVERHEAD = 20  # What a review costs beside its segments, counted as so many.
SHORT_PLAN = 100  # Up to so many segments, a whole proof costs no more than a joined one.
WAITING_COST = 4  # A segment whose stages wait for fixes is proved about so many times over.
WHOLE_REVIEWS = 3  # A whole proof must fit so often into the allowance, or else the plan is joined.
JOINED_STAGES = 3  # A change has so many stages to return to the plan in hand.

# How long a command is committed to, so that like requests need no new proof.
LADDER = 4  # Each commitment time is so many times shorter than the last.
ALIKE = 0.1  # Thrusts that differ by less than this share get the same correction,
REPEATED_SAMPLES = 4  # which stands for so many samples if it is asked for again.
TOLERANCE_ROOM = 1.2  # The input tolerance is this much more than guidance's last change implies.

# An escape that ends within the longer of these is replaced by one that reaches twice as far.
AHEAD_FIXES = 3  # So that there is a new fix for a second try.
AHEAD_SHARE = 1 / 8  # Of the flight, so that a long one is extended only a few times.

# The layout of a hold.
STAGES = 48  # The first that is tried has no more, if fixes allow: that keeps its proof short.
MOST_STAGES = 4000  # A longer one would take minutes to prove.
STAGE_SCALES = 1, 1 / 4, 3, 1 / 16, 9  # The lengths of stage that are tried, beside the first.
PATIENCE_PARTS = 9  # A stage that waits for a fix may begin so often in the shortest interval.
MOST_COASTING = 20_000  # Segments of a drift, whose fine steps take up to 70 kB for each.
MOST_STRIDE = 4  # With misses, so many such starts may share an impulse, to fit a long dwell time.
WAITING_ANGLE = 0.7  # Beyond so many radians between fixes, such stages are tried first.
CALM_RATE, CALM_ANGLE = 8.0, 2.0  # A close pass: over so many usual rates and radians a stage.
FRONT_BURNS = 7  # Before the first stage, at doubling distances.
STAGE_THRUSTS, STAGE_IMPULSES = 10, 7  # The most burns of a stage, which has a few for each radian.
BERTH = 1.3  # A first guess leaves a tracked zone so many times its ephemeris error of room.
STEPS, SHORT_STEPS = 5, 20  # In a segment; more where a speed or another body makes the sag matter.

# The first guess at a way along a corridor that turns.
EASY_SHARE = 0.25  # It takes so much of the thrust for turning along, and as much for moving.
CLEAR_OF_RANGE = 1.2  # It backs out to so many times the range within which the corridor binds.

# A hold that ends in a cycle.
FREE_STAGES = 12  # So many are laid out at a time, which sets the cost of a whole proof.
HOMING_STAGES = 12  # So many more lead to rest, since feedback may leave little thrust for that.

# Gains undo an offset over so many stages, weigh it so on the way, and spare the first burns so.
PLAIN = 1.0, 0.0, 0.0
CAREFUL = 1.0, 2.0, 0.0  # Over an orbit, an offset must be stopped early.
GENTLE = 1.8, 0.0, 2.0  # Weak thrusters need more than one stage.
FEEBLE = 6.0, 0.0, 2.0  # Coarse fixes in quick succession would keep them all at full thrust.
SLOW = 2.0, 2.0, 0.0  # A burn that may be late errs by more, so burns that cancel cost more.
# Passive safety rests on the radial and the cross-track distance, and a hasty return along the
# track spends the former. So a fourth number says how little an offset along the track weighs.
SLENDER = 1.5, 50.0, 0.0, 0.03
# With misses a stage may run on. Its gains act over so many of the longest gaps, with such care.
SKIPPING_GAPS, WAITING_GAPS = ((1.0, 2.0), (2.0, 4.0)), ((1.5, 16.0), (3.0, 4.0))
CAREFUL_ANGLES = 3.0, 7.0  # Care begins and fades here: a hasty burn errs by more than it saves.
SOFTNESS = 1e-4  # Feedback leaves alone what its burns can hardly reach.

# The tuning of a brake.
FAST_LOOP = 1.0  # Up to this T_s (s) it is preferred, since a shaped escape may overrun a sample.
GEARS = 1.0, 1 / 4, 1 / 16  # Of the limit: a weaker thrust errs less, and so has a thinner tube.
THINNER = 2 / 3  # A lower gear is kept if its tube is under this share of the last.
RATES = tuple(0.7**step for step in range(1, 14))  # Of the faster pole, for each sample.
RATIOS = 1.0, 1 / 4, 1 / 16, 1 / 64  # A slower position pole keeps fixes from stirring the speed.
FEEDBACK, MOST_FEEDBACK = 0.5, 0.9  # Its share of the thrust: in the top gear, and at the most.
REGION_SHARE = 0.1  # The reach and the speed may each add this share to the tube,
REGION_ROOM = 2.0  # and are at least so many times what the state needs.
REGION_EDGE = 0.8  # They are chosen again once it needs this share of them.
REGION = 1e6, 1e3  # Their most (m, m/s). With no force, they matter only to the rounding.

# A correction with a brake.
BRAKE_GAP = 0.005  # An answer stays inside each row by this share of the largest thrust.
BRAKE_SHARES = 0.0, 0.01, 0.03, 0.07, 0.15, 0.3, 0.6  # Of the way from it to the braking.
