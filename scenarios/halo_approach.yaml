# From 10 km to a hold point 500 m behind a station on the orbit of halo_stationkeeping, just after
# its apolune. The fixes are relative, and the station is tracked from the ground. Its orbit frame is
# about the Moon: x radial, y along-track, z normal.
# The orbit is that of poliastro's contrib/CR3BP/test_run_CR3BP.py, corrected so that it closes.
# docs/moon.md has the model, and docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: halo_approach                         # the name of the run
seed: 0                                     # the seed of every random error
duration: 12 h                              # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: cr3bp                              # the Earth and the Moon, on circles
  disturbance_bound: 2.0e-7 m/s2            # w_c, on the ship's forces less the station's ...
  disturbance_gradient: 5.0e-12 1/s2        # ... and what each metre of range adds to it

target:                                     # the station, at apolune
  state:                                    # at t = 0, in the turning frame
    position: [393166797.986, 0, -70024134.5404]  # m
    velocity: [0, -105.4302345543, 0]       # m/s

chaser:                                     # the true start: at rest behind the station
  offset:                                   # from the station
    frame: orbit                            # the axes of the offset
    position: [500, -10 km, -300]           # m
    velocity: [0, 0, 0]                     # m/s

actuator:                                   # the thrusters
  kind: impulsive                           # commands are changes of velocity
  relative_error: 2 %                       # the slope of w_g, an impulse's error bound
  limit: 1 m/s                              # the largest impulse

timers:                                     # the times of samples, fixes and impulses
  sample_period: 1 min                      # T_s, between decisions
  measurement_interval: 20 min              # T_M, the longest time between fixes
  min_measurement_interval: measurement_interval  # T_L, the shortest
  dwell_time: 5 min                         # T_a, the least time between impulses
  measurement_duration: 1 min               # T_m, before a fix, with no impulse
  report_timeout: 1 min                     # how long a command's report may be missing

station:                                    # the quality of the fixes: a radio link and a camera
  relative: true                            # a fix is the ship's state less the station's
  position_limit: 10 m                      # rho_r, the position bound
  velocity_limit: 3 mm/s                    # rho_v, the velocity bound

tracking:                                   # the bodies that get fixes of their own
  - body: target                            # the station's own orbit
    interval: 6 h                           # the time between its fixes
    position_limit: 2 km                    # how far it strays from a fix's path until the next
    velocity_limit: 2 cm/s                  # the same, for its velocity
    drift:                                  # how far it strays in the rest of the flight
      position: 10 km                       # from the path of any of its fixes
      velocity: 10 cm/s                     # the same, for its velocity

filter:                                     # the safety filter
  enabled: true                             # false sends guidance's commands unchecked
  tube: tight                               # or ball (the paper's), or local_ball

guidance:                                   # what proposes commands
  law: planner                              # or approach, hostile, external, none
  goal: [0, -500, 0]                        # m, the hold point, in the station's orbit frame
  arrival_time: 11 h                        # when the planner should be there
  tolerance: 25 m                           # how near to the goal the planner should end

constraints:                                # what must hold
  - name: keep_out                          # the name in margins and messages
    kind: keep_out_sphere                   # stay outside, about the station
    radius: 200 m                           # from its centre
  - name: free_drift                        # passive safety
    kind: passive_safety                    # if the thrusters die at any instant ...
    of: keep_out                            # ... the ship stays out of this zone ...
    time: 3 h                               # ... for so long
  - name: corridor                          # the approach corridor
    kind: approach_cone                     # stay inside; its apex is the station
    frame: orbit                            # the axes of the cone
    axis: [0, -1, 0]                        # it opens backwards along the track
    half_angle: 20 deg                      # from the axis to the wall
  - name: speed                             # 20 cm/s at the hold point, 2.1 m/s at the start
    kind: speed_limit                       # slower than base_speed + slope x range
    frame: orbit                            # the speed as the station sees it
    base_speed: 10 cm/s                     # the limit at zero range
    slope: 2.0e-4 1/s                       # 20 cm/s more for each km

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  dispersion:                               # how far a campaign scatters the start
    position: 100 m                         # the radius about the start position
    velocity: 1 cm/s                        # the radius about the start velocity
