# To the port of a target that spins at 0.02 rad/s in its orbit frame, known only by fixes.
# The orbit, start, port, time, impulse limit and corridor are those of adi-oltean/podium's study.
# The hull and all errors are ours. docs/tumbling.md explains the keys of a turning target.
format_version: 3                           # the format of this file
name: tumbling_port                         # the name of the run
seed: 0                                     # the seed of every random error
duration: 480 s                             # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # the Earth, as a point mass
  disturbance_bound: 2.0e-6 m/s2            # w_c, on the chaser's forces less the target's

target:                                     # 400 km up
  elements:                                 # osculating, at t = 0
    semi_major_axis: 6778137 m              # a
  attitude:                                 # it turns about the orbit's normal
    quaternion: [0, 0, 0.642524, 0.766266]  # at 480 s its x axis points back along the track
    rate: [0, 0, 0.0211314]                 # rad/s: the spin, and the orbit's own rate
    angle_limit: 0.5 deg                    # the angle bound of a fix
    rate_limit: 0.01 deg/s                  # its rate bound
    acceleration_limit: 1.0e-6 rad/s2       # what torques may add

chaser:                                     # the true start: at rest behind the target
  offset:                                   # from the target
    frame: orbit                            # the axes of the offset
    position: [0, -150, 0]                  # m

actuator:                                   # the thrusters
  kind: impulsive                           # commands are changes of velocity
  relative_error: 1 %                       # the slope of w_g, an impulse's error bound
  limit: 0.35 m/s                           # the largest impulse

timers:                                     # the times of samples, fixes and impulses
  sample_period: 2 s                        # T_s, between decisions
  measurement_interval: 20 s                # T_M, the longest time between fixes
  dwell_time: 8 s                           # T_a, the least time between impulses

station:                                    # the quality of the fixes: a lidar
  relative: true                            # a fix is the chaser's state less the target's
  position_limit: 3 cm                      # rho_r, the position bound
  velocity_limit: 1 mm/s                    # rho_v, the velocity bound

guidance:                                   # what proposes commands
  law: planner                              # or approach, hostile, external, none
  frame: body                               # the goal turns with the target
  goal: [10, 0, 0]                          # m, the port
  tolerance: 0.25 m                         # how near to it the planner should end
  max_speed: 1 m/s                          # of approach and hostile

constraints:                                # what must hold
  - name: hull                              # the name in margins and messages
    kind: keep_out_box                      # stay outside
    frame: body                             # it turns with the target
    half_widths: [8, 3, 3]                  # m
  - name: corridor                          # the approach corridor
    kind: approach_cone                     # stay inside
    frame: body                             # it turns with the target
    apex: [7, 0, 0]                         # m, behind the port, which leaves room for errors
    axis: [1, 0, 0]                         # it opens outwards
    half_angle: 20 deg                      # from the axis to the wall
    window:                                 # or `within: 20 m`, to bind only that near the target
      start: 240 s                          # the second half of the approach
      end: 480 s                            # at the port

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
