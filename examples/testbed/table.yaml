# A puck on a 3 m by 2 m air-bearing table crosses it, past a post, to a berth.
name: table                                 # the name of the run
duration: 30 s                              # how long a simulated flight lasts

dynamics:                                   # the controller's model of free motion
  model: double_integrator                  # no force at all
  disturbance_bound: 1.0e-3 m/s2            # w_c: the table's tilt, and draughts

chaser:                                     # the start, for the simulator alone
  state:                                    # in the table's axes, from its centre
    position: [-1.1, 0.15, 0]               # m
    velocity: [0, 0, 0]                     # m/s

actuator:                                   # the fans
  kind: continuous                          # an acceleration, held for a sample
  relative_error: 2 %                       # the slope of w_g, the thrust's error bound
  limit: 0.3 m/s2                           # the largest thrust

timers:                                     # the times of samples, fixes and commands
  sample_period: 0.1 s                      # T_s, between decisions
  measurement_interval: 1 s                 # T_M, the longest time between fixes
  input_delay: 0.3 s                        # T_d: the time to decide and to deliver a command
  measurement_latency: 0.3 s                # how late a fix may arrive before it is overdue
  report_timeout: 0.3 s                     # how long a command's report may be missing

station:                                    # the overhead camera
  position_limit: 5 mm                      # rho_r, the position bound
  velocity_limit: 5 mm/s                    # rho_v, the velocity bound
  frame: table                              # the frame name that a fix must carry

filter:                                     # the safety filter
  tube: ball                                # exact for a double integrator
  lookahead: 1 s                            # gamma
  decay_rate: 1 1/s                         # the slope of alpha

guidance:                                   # what proposes commands
  law: approach                             # straight at the goal; it knows of no post
  goal: [1.1, 0, 0]                         # m
  closing_rate: 0.4 1/s                     # the share of the distance to close
  max_speed: 0.25 m/s                       # the top speed
  timeout: 0.5 s                            # how long a proposal of `external` stays fresh

constraints:                                # what must hold
  - name: edge                              # the name in margins and messages
    kind: polytope                          # stay behind each face
    faces:                                  # outward normals, and distances from the centre
      - {normal: [1, 0, 0], distance: 1.5 m}
      - {normal: [-1, 0, 0], distance: 1.5 m}
      - {normal: [0, 1, 0], distance: 1 m}
      - {normal: [0, -1, 0], distance: 1 m}
  - name: post                              # the name in margins and messages
    kind: keep_out_sphere                   # stay outside
    radius: 0.3 m                           # about the table's centre
