# table_swap with points in place of vehicles, so that it replays and a step is the translation's alone.
# The mass and the thrust are those of KTH's ATMOS.
format_version: 3                           # the format of this file
name: point_table                           # the name of the run
duration: 60 s                              # how long the flight lasts
separation: 0.6 m                           # the least distance between any two

fleet:                                      # each with the sections in which it differs
  - name: north_east
    chaser: {state: {position: [1.3, 1.3, 0], velocity: [0, 0, 0]}}
    guidance: {goal: [-1.3, -1.3, 0]}
  - name: north_west
    chaser: {state: {position: [-1.3, 1.3, 0], velocity: [0, 0, 0]}}
    guidance: {goal: [1.3, -1.3, 0]}
  - name: south_west
    chaser: {state: {position: [-1.3, -1.3, 0], velocity: [0, 0, 0]}}
    guidance: {goal: [1.3, 1.3, 0]}
  - name: south_east
    chaser: {state: {position: [1.3, -1.3, 0], velocity: [0, 0, 0]}}
    guidance: {goal: [-1.3, 1.3, 0]}

dynamics:                                   # the controller's model of free motion
  model: double_integrator                  # no force at all
  disturbance_bound: 5.0e-4 m/s2            # w_c: the table's tilt, and draughts

actuator:                                   # the thrusters
  kind: continuous                          # an acceleration, held for a sample
  mass: 17.8 kg                             # divides the newtons
  limit: 3 N                                # two thrusters of 1.5 N
  relative_error: 2 %                       # the slope of w_g, the thrust's error bound

timers:                                     # the times of samples and fixes
  sample_period: 0.1 s                      # T_s, between decisions
  measurement_interval: 0.5 s               # T_M, the longest time between fixes
  missed_samples: 0                         # none is skipped in a simulation

station:                                    # the overhead camera
  position_limit: 3 mm                      # rho_r, the position bound
  velocity_limit: 2 mm/s                    # rho_v, the velocity bound

guidance:                                   # what proposes commands
  law: keep_right                           # straight at the goal, and round the others
  max_speed: 0.2 m/s                        # the top speed
  tolerance: 5 cm                           # at the goal, within this

constraints:                                # what each must keep
  - name: table                             # for the centre of a free-flyer
    kind: box                               # so thin that none can pass over another
    half_widths: [1.8 m, 1.8 m, 0.15 m]     # along x, y and z
  - name: speed                             # ATMOS's limit for each axis, here on the norm
    kind: speed_limit                       # the same everywhere
    base_speed: 0.5 m/s                     # the most

plant:                                      # the simulated world
  link:                                     # the radio
    loss: 0 %                               # the share of the messages that are lost
