# An inspector circles a spent rocket stage for three days, on an ellipse of 200 x 400 x 200 m that
# is passively safe: when it is level with the stage, it is 100 m to the side. It gets one relative
# fix an orbit. Both fly in the Earth's whole field, which needs the extra `gravity`.
# The orbit frame is x radial, y along-track, z normal. docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: inspection                            # the name of the run
seed: 0                                     # the seed of every random error
epoch: 2026-04-10T00:00:00Z                 # the date of t = 0, in UTC
duration: 3 d                               # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # the Earth
  j2: 1.08262668e-3                         # its oblateness
  disturbance_bound: 1.2e-7 m/s2            # w_c, on the inspector's forces less the stage's ...
  disturbance_gradient: 5.0e-10 1/s2        # ... and what each metre of range adds to it

target:                                     # the stage, 600 km up and Sun-synchronous
  elements:                                 # osculating, at t = 0
    semi_major_axis: 6978 km                # a
    eccentricity: 0.002                     # e
    inclination: 98.2 deg                   # i

chaser:                                     # the true start: at the top of the ellipse
  offset:                                   # from the stage
    frame: orbit                            # the axes of the offset
    position: [100, 0, 0]                   # m
    velocity: [0, -0.2172, 0.1083]          # m/s

actuator:                                   # the thrusters
  kind: impulsive                           # commands are changes of velocity
  relative_error: 3 %                       # the slope of w_g, an impulse's error bound
  limit: 0.5 m/s                            # the largest impulse

timers:                                     # the times of samples, fixes and impulses
  sample_period: 60 s                       # T_s, between decisions
  measurement_interval: 97 min              # T_M, the longest time between fixes: one orbit
  dwell_time: 10 min                        # T_a, the least time between impulses
  one_impulse_per_measurement: true         # so that each proof reaches the next fix

station:                                    # the quality of the fixes: a camera and a range finder
  relative: true                            # a fix is the inspector's state less the stage's
  position_limit: 2 m                       # rho_r, the position bound
  velocity_limit: 2 mm/s                    # rho_v, the velocity bound

tracking:                                   # the bodies that get fixes of their own
  - body: target                            # the stage's own orbit, from the inspector's GNSS
    interval: 160 min                       # how long a fix holds: past the next one and a drift
    position_limit: 650 m                   # how far the stage strays from a fix's path in that time
    velocity_limit: 0.65 m/s                # the same error, seen as a velocity
    drift:                                  # how far it strays from a fix's path in the whole flight
      position: 76 km                       # nearly all of it along the track
      velocity: 81 m/s                      # the same, seen as a velocity
      radius: 2 km                          # its band: in the distance from the Earth's centre ...
      rate: 6.0e-8 1/s                      # ... and in its frame's rate, beyond what that explains

filter:                                     # the safety filter
  enabled: true                             # false sends guidance's commands unchecked
  tube: tight                               # or ball (the paper's), or local_ball
  lookahead: 0 s                            # gamma: each proof looks an orbit ahead anyway

guidance:                                   # what proposes commands
  law: planner                              # or none: the filter gives the least safe impulse
  ellipse:                                  # the relative orbit to keep, at any phase
    radial: 100 m                           # its radial semi-axis; along the track it is twice that
    cross_track: 100 m                      # how far to the side it is when level with the stage
  arrival_time: 1 min                       # it is kept from the first sample on
  tolerance: 100 m                          # about what a fix's error grows to in an orbit

constraints:                                # what must hold
  - name: stage                             # the name in margins and messages
    kind: keep_out_ellipsoid                # stay outside, about the stage
    frame: orbit                            # the axes of the ellipsoid
    semi_axes: [30, 2000, 30]               # m; long, since a drift errs most along the track
  - name: free_drift                        # passive safety
    kind: passive_safety                    # if the thrusters die at any instant ...
    of: stage                               # ... the inspector stays out of this zone ...
    time: 48 min                            # ... for half an orbit
  - name: view                              # keeps the ellipse about the stage, and near its size
    kind: box                               # stay inside
    frame: orbit                            # the axes of the box
    half_widths: [150, 500, 150]            # m

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  perturbations:                            # forces that the controller does not know
    gravity_degree: 20                      # the Earth's field, about its true pole
    drag: true                              # the atmosphere
    solar_pressure: true                    # sunlight
    sun: true                               # the Sun's gravity
    moon: true                              # the Moon's gravity
    area_to_mass: 0.01 m2/kg                # the inspector's, 1.5 m2 on 150 kg
  bodies:                                   # the others, under the same forces
    - body: target                          # the stage
      area_to_mass: 0.012 m2/kg             # 36 m2 on 3 t
      fix_interval: 97 min                  # a new fix of it comes with each relative one
