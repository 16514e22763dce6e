# Low thrust keeps a geostationary satellite within 0.05 degrees of its slot for a week,
# against Sun, Moon and sunlight, on a fix every 4.5 to 6 hours.
# The orbit frame is x radial, y east, z north. docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: longitude_box                         # the name of the run
seed: 0                                     # the seed of every random error
epoch: 2026-03-14T00:00:00Z                 # the date of t = 0, in UTC
duration: 7 d                               # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # the Earth
  j2: 1.08262668e-3                         # its oblateness
  disturbance_bound: 1.5e-5 m/s2            # w_c: covers Sun, Moon and sunlight

target:                                     # the slot: under J2, a circle of one sidereal day
  state:                                    # inertial, at t = 0
    position: [42164695.2, 0, 0]            # m
    velocity: [0, 3074.698, 0]              # m/s

chaser:                                     # the true start
  offset:                                   # from the slot
    frame: orbit                            # the axes of the offset
    position: [500 m, -5 km, -20 km]        # above, west and south of it
    velocity: [0, -0.055, 0]                # m/s, on a circle that drifts to the west

actuator:                                   # the thrusters
  kind: continuous                          # an acceleration, held for a sample
  relative_error: 2 %                       # the slope of w_g, the thrust's error bound
  limit: 5.0e-4 m/s2                        # the largest thrust: 1 N on 2 t

timers:                                     # the times of samples and fixes
  sample_period: 3 min                      # T_s, between decisions
  measurement_interval: 6 h                 # T_M, the longest time between fixes
  min_measurement_interval: 0.75 * measurement_interval  # T_L, the shortest
  report_timeout: 3 min                     # how long a command's report may be missing

station:                                    # the quality of the fixes: ranging from the ground
  position_limit: 200 m                     # rho_r, the position bound
  velocity_limit: 2 cm/s                    # rho_v, the velocity bound

filter:                                     # the safety filter
  enabled: true                             # false sends guidance's commands unchecked
  tube: tight                               # or ball (the paper's), or local_ball
  lookahead: 1 h                            # gamma: weak thrusters must brake early
  decay_rate: 5.0e-4 1/s                    # the slope of alpha

guidance:                                   # what proposes commands
  law: planner                              # or paper, approach, hostile, external, none

constraints:                                # what must hold
  - name: slot                              # face_1 to face_6: up, east, north, down, west, south
    kind: box                               # stay inside
    frame: orbit                            # it turns with the Earth
    half_widths: [20 km, 36.8 km, 36.8 km]  # 36.8 km is 0.05 degrees
  - name: beam                              # cuts the corners off the box
    kind: keep_in_sphere                    # stay inside, about the slot
    radius: 40 km                           # 0.064 degrees, seen from the ground below

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  perturbations:                            # forces that the controller does not know
    sun: true                               # its tidal pull
    moon: true                              # its tidal pull
    solar_pressure: true                    # sunlight
    area_to_mass: 0.04 m2/kg                # 80 m2 on 2 t
    reflectivity: 1.3                       # C_R
  dispersion:                               # how far a campaign scatters the start
    position: 2 km                          # the radius about the start position
    velocity: 5 cm/s                        # the radius about the start velocity
