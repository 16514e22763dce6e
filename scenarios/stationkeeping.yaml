# The paper's stationkeeping: low thrust keeps a geosynchronous spacecraft inside an icosahedron
# for ten days, with hours between fixes. docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: stationkeeping                        # the name of the run
seed: 0                                     # the seed of every random error
duration: 10 d                              # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # a point mass
  mu: 3.986e14 m3/s2                        # the gravitational parameter
  min_radius: 42140 km                      # the least radius that the tube may reach
  disturbance_bound: 4.56e-7 m/s2           # w_c: sunlight on 10 kg/m2

target:                                     # the station, at its ascending node on the +x axis
  elements:                                 # osculating, at t = 0
    semi_major_axis: 42164 km               # a, of a circular orbit
    inclination: 40 deg                     # i

chaser:                                     # the true start
  offset:                                   # from the target
    frame: inertial                         # the axes of the offset
    position: [0, 0, 0]                     # m
    velocity: [0, 1, 0]                     # m/s

actuator:                                   # the thrusters
  kind: continuous                          # an acceleration, held for a sample
  relative_error: 2 %                       # the slope of w_g, the thrust's error bound
  limit: none                               # m/s2, the largest thrust
  planning_error: 1.0e-5 m/s2               # W_g, for certify alone

timers:                                     # the times of samples and fixes
  sample_period: 60 s                       # T_s, between decisions
  measurement_interval: 7.5 h               # T_M, the longest time between fixes
  min_measurement_interval: measurement_interval  # T_L, the shortest
  report_timeout: 60 s                      # how long a command's report may be missing

station:                                    # the quality of the fixes
  position_limit: 5 m                       # rho_r, the position bound
  velocity_limit: 5 mm/s                    # rho_v, the velocity bound

filter:                                     # the safety filter
  enabled: true                             # false sends guidance's commands unchecked
  tube: ball                                # the paper's; or local_ball, or tight
  lookahead: 120 s                          # gamma
  decay_rate: 4.0e-4 1/s                    # the slope of alpha

guidance:                                   # what proposes commands
  law: paper                                # or planner, approach, hostile, external, none
  max_command: 8.0e-4 m/s2                  # the most that guidance asks for

constraints:                                # what must hold
  - name: station                           # its faces are reported as face_1 to face_20
    kind: icosahedron                       # stay inside; fixed in inertial axes
    size: 10 km                             # from the target to each face
    inscribed: false                        # true puts the corners at that distance

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  dispersion:                               # how far a campaign scatters the start
    position: 100 m                         # the radius about the start position
    velocity: 1 cm/s                        # the radius about the start velocity
