# The paper's rendezvous: impulses take the chaser from 30 km behind a target on an eccentric
# orbit up to it, past six moving keep-out zones. docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: rendezvous                            # the name of the run
seed: 0                                     # the seed of every random error
duration: 5000 s                            # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # a point mass
  mu: 3.986e14 m3/s2                        # the gravitational parameter
  min_radius: 6900 km                       # the least radius that the tube may reach
  disturbance_bound: 9.2e-6 m/s2            # w_c, on all that the model leaves out

target:                                     # at perigee, on the +x axis
  elements:                                 # osculating, at t = 0
    semi_major_axis: 7774930.362117 m       # a
    eccentricity: 0.1025                    # e

chaser:                                     # the true start
  state:                                    # inertial
    position: [6977992.6, -30000, 0]        # m
    velocity: [27.62772599, 7934.82515558, 0]  # m/s

actuator:                                   # the thrusters
  kind: impulsive                           # commands are changes of velocity
  relative_error: 5 %                       # the slope of w_g, an impulse's error bound
  error_cap: 5 m/s                          # where w_g stops growing
  limit: none                               # m/s, the largest impulse

timers:                                     # those tied to measurement_interval follow it
  sample_period: 3 s                        # T_s, between decisions
  measurement_interval: 120 s               # T_M, the longest time between fixes
  min_measurement_interval: measurement_interval  # T_L, the shortest
  dwell_time: measurement_interval - 6 s    # T_a, the least time between impulses
  measurement_duration: 0 s                 # T_m, before a fix, with no impulse
  input_delay: 6 s                          # T_d, from a decision to its execution
  report_timeout: 3 s                       # how long a command's report may be missing
  one_impulse_per_measurement: true         # ask guidance only once after each fix

station:                                    # the quality of the fixes
  position_limit: 100 m                     # rho_r, the largest position bound
  velocity_limit: 2 m/s                     # rho_v, the largest velocity bound
  range_model:                              # the bounds shrink towards the target
    position_gain: 1.0e-3                   # m per sqrt(V)
    velocity_gain: 2.0e-5                   # m/s per sqrt(V)
    control_weight: 100                     # R of the regulator that defines V

filter:                                     # the safety filter
  enabled: true                             # false sends guidance's commands unchecked
  tube: tight                               # or ball (the paper's), or local_ball
  lookahead: 1 s                            # gamma

guidance:                                   # what proposes commands
  law: planner                              # or approach, paper, hostile, external, none
  goal: [0, 0, 0]                           # m, in the target's orbit frame
  arrival_time: 5000 s                      # when the planner should be there
  tolerance: 2 m                            # how near to the goal the planner should end

constraints:                                # what must hold
  - name: zone_1                            # the name in margins and messages
    kind: keep_out_sphere                   # stay outside
    radius: 1000 m                          # of the sphere
    orbit:                                  # the zone's own
      elements:                             # osculating, at t = 0
        semi_major_axis: 7774930.362117 m   # the target's
        eccentricity: 0.102503208289        # e
        argument_of_perigee: -0.040054471407 deg  # from the +x axis
        mean_anomaly: -0.034054412151 deg   # from the perigee
  - name: zone_2                            # the name in margins and messages
    kind: keep_out_sphere                   # stay outside
    radius: 1000 m                          # of the sphere
    orbit:                                  # the zone's own
      elements:                             # osculating, at t = 0
        semi_major_axis: 7774930.362117 m   # the target's
        eccentricity: 0.102500513326        # e
        argument_of_perigee: -0.016021379563 deg  # from the +x axis
        mean_anomaly: -0.013622189162 deg   # from the perigee
  - name: zone_3                            # the name in margins and messages
    kind: keep_out_sphere                   # stay outside
    radius: 1000 m                          # of the sphere
    orbit:                                  # the zone's own
      elements:                             # osculating, at t = 0
        semi_major_axis: 7774930.362117 m   # the target's
        eccentricity: 0.103878202552        # e
        argument_of_perigee: -0.020279464538 deg  # from the +x axis
        mean_anomaly: -0.016759630115 deg   # from the perigee
  - name: zone_4                            # the name in margins and messages
    kind: keep_out_sphere                   # stay outside
    radius: 1000 m                          # of the sphere
    orbit:                                  # the zone's own
      elements:                             # osculating, at t = 0
        semi_major_axis: 7774930.362117 m   # the target's
        eccentricity: 0.101124547562        # e
        argument_of_perigee: -0.019766986273 deg  # from the +x axis
        mean_anomaly: -0.017302852125 deg   # from the perigee
  - name: zone_5                            # the name in margins and messages
    kind: keep_out_sphere                   # stay outside
    radius: 1000 m                          # of the sphere
    orbit:                                  # the zone's own
      elements:                             # osculating, at t = 0
        semi_major_axis: 7774930.362117 m   # the target's
        eccentricity: 0.102588080585        # e
        argument_of_perigee: 0.355080906508 deg  # from the +x axis
        mean_anomaly: -0.404263465694 deg   # from the perigee
  - name: zone_6                            # the name in margins and messages
    kind: keep_out_sphere                   # stay outside
    radius: 1000 m                          # of the sphere
    orbit:                                  # the zone's own
      elements:                             # osculating, at t = 0
        semi_major_axis: 7774930.362117 m   # the target's
        eccentricity: 0.102618654005        # e
        argument_of_perigee: -0.371887549638 deg  # from the +x axis
        mean_anomaly: 0.331134623635 deg    # from the perigee
  - name: approach_plane                    # the name in margins and messages
    kind: approach_plane                    # stay behind the target

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  dispersion:                               # how far a campaign scatters the start
    position: 100 m                         # the radius about the start position
    velocity: 0.1 m/s                       # the radius about the start velocity
