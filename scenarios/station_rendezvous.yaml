# From an orbit 2 km below a real station, through two hold points, to 350 m behind it. Until the
# final transfer, a ship whose thrusters die stays out of the approach ellipsoid for 6 h. Both fly in
# the Earth's whole field, which needs the extra `gravity`. docs/escapes.md says what limits the 6 h.
# The orbit frame is x radial, y along-track, z normal. docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: station_rendezvous                    # the name of the run
seed: 0                                     # the seed of every random error
epoch: 2026-03-14T09:00:00Z                 # the date of t = 0, in UTC
duration: 165 min                           # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # the Earth
  j2: 1.08262668e-3                         # its oblateness ...
  true_pole: true                           # ... about its true pole
  min_radius: 6600 km                       # room for a drift that ends 100 km away, and its tube
  disturbance_bound: 3.4e-7 m/s2            # w_c, on the ship's forces less the station's ...
  disturbance_gradient: 7.0e-10 1/s2        # ... and what each metre of range adds to it

target:                                     # the station, 420 km up
  elements:                                 # osculating, at t = 0
    semi_major_axis: 6798 km                # a
    eccentricity: 0.0005                    # e
    inclination: 51.64 deg                  # i
    ascending_node: 70 deg                  # its right ascension

chaser:                                     # the true start: on a lower orbit, catching up
  offset:                                   # from the station
    frame: orbit                            # the axes of the offset
    position: [-2000, -10000, 0]            # m
    velocity: [0, 3.38, 0]                  # m/s

actuator:                                   # the thrusters
  kind: impulsive                           # commands are changes of velocity
  relative_error: 1 %                       # the slope of w_g, an impulse's error bound
  minimum: 1 cm/s                           # the least impulse
  limit: 2 m/s                              # the largest impulse
  budget: 15 m/s                            # the delta-v of all impulses together

timers:                                     # the times of samples, fixes and impulses
  sample_period: 60 s                       # T_s, between decisions
  measurement_interval: 5 min               # T_M, the longest time between fixes
  min_measurement_interval: measurement_interval  # T_L, the shortest
  dwell_time: 2 min                         # T_a, the least time between impulses
  one_impulse_per_measurement: true         # guidance is asked once after each fix

station:                                    # the quality of the fixes: differential GNSS
  relative: true                            # a fix is the ship's state less the station's
  position_limit: 1 m                       # rho_r, the position bound
  velocity_limit: 2 mm/s                    # rho_v, the velocity bound

tracking:                                   # the bodies that get fixes of their own
  - body: target                            # the station: one fix, fitted to its predicted orbit
    interval: 8.75 h                        # how long that holds: the flight and a drift
    position_limit: 600 m                   # how far it strays from the fix's path in that time
    velocity_limit: 0.5 m/s                 # the same, for its velocity

filter:                                     # the safety filter
  enabled: true                             # false sends guidance's commands unchecked
  tube: tight                               # or ball (the paper's), or local_ball
  lookahead: 0 s                            # gamma; an escape needs none

guidance:                                   # what proposes commands
  law: planner                              # or approach, paper, hostile, external, none
  waypoints:                                # a little above the track, so that a drift backs away
    - position: [120, -3600, 0]             # m, the first hold point
      arrival_time: 55 min                  # when to be there
      hold: 10 min                          # how long to stay
      tolerance: 20 m                       # how near to stay
    - position: [120, -2500, 0]             # m, the second, 500 m behind the ellipsoid
      arrival_time: 95 min                  # when to be there
      hold: 10 min                          # the final transfer begins after this
      tolerance: 20 m                       # how near to stay
  goal: [0, -350, 0]                        # m, inside the ellipsoid
  arrival_time: 160 min                     # when the planner should be there
  tolerance: 10 m                           # how near to the goal the planner should end

constraints:                                # what must hold
  - name: approach_ellipsoid                # the name in margins and messages
    kind: keep_out_ellipsoid                # stay outside, about the station
    frame: orbit                            # the axes of the ellipsoid
    semi_axes: [1 km, 2 km, 1 km]           # 4 km long, and 2 km high and wide
    window:                                 # when the zone is in force
      end: 104.9 min                        # until just before the final transfer
  - name: long_drift                        # passive safety
    kind: passive_safety                    # if the thrusters die at any instant ...
    until: 104.9 min                        # ... before the final transfer ...
    of: approach_ellipsoid                  # ... the ship stays out of this zone ...
    time: 6 h                               # ... for nearly four orbits
  - name: keep_out                          # in force throughout
    kind: keep_out_sphere                   # stay outside, about the station
    radius: 200 m                           # the station's keep-out sphere
  - name: short_drift                       # passive safety, in the final transfer too
    kind: passive_safety                    # if the thrusters die at any instant ...
    of: keep_out                            # ... the ship stays out of the sphere ...
    time: 45 min                            # ... for half an orbit

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  perturbations:                            # forces that the controller does not know
    gravity_degree: 20                      # the Earth's field, about its true pole
    drag: true                              # the atmosphere
    solar_pressure: true                    # sunlight
    sun: true                               # the Sun's gravity
    moon: true                              # the Moon's gravity
    area_to_mass: 0.005 m2/kg               # the ship's, 40 m2 on 8 t
    drag_coefficient: 2.2                   # C_D
  bodies:                                   # the others, under the same forces
    - body: target                          # the station
      area_to_mass: 0.0036 m2/kg            # 1500 m2 on 420 t
  dispersion:                               # how far a campaign scatters the start
    position: 20 m                          # the radius about the start position
    velocity: 5 mm/s                        # the radius about the start velocity
