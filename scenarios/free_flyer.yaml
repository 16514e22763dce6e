# A free-flyer on a granite table crosses it on eight on/off valves, past a post, and turns a
# quarter round with its camera kept from a lamp. The body, the thrusters, the table's size and tilt
# and the 10 Hz are those of Stanford's free-flyer (StanfordASL/freeflyer2). The least on-time, the
# thrusters' errors, the rates' bounds and the obstacles are not published, and are chosen here.
format_version: 3                           # the format of this file
name: free_flyer                            # the name of the run
duration: 90 s                              # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: double_integrator                  # no force at all
  planar: true                              # the table holds it in the xy plane
  disturbance_bound: 4.5e-4 m/s2            # w_c: a tilt of 5 mN along each axis

chaser:                                     # the true start
  state:                                    # in the table's axes, from its centre
    position: [-1.2, 0.3, 0]                # m
    velocity: [0, 0, 0]                     # m/s

vehicle:                                    # the rigid body; the actuator's limits follow from it
  mass: 16 kg                               # with its gas
  inertia: [0.18, 0.18, 0.18]               # kg m2; on a table only the last one counts
  thrusters:                                # numbered as published: odd ones turn it anticlockwise
    - {position: [0.11461, 0, 0], direction: [0, -1, 0], force: 0.2 N, minimum_time: 5 ms}   # 0
    - {position: [0, 0.11461, 0], direction: [-1, 0, 0], force: 0.2 N, minimum_time: 5 ms}   # 1
    - {position: [0, 0.11461, 0], direction: [1, 0, 0], force: 0.2 N, minimum_time: 5 ms}    # 2
    - {position: [-0.11461, 0, 0], direction: [0, -1, 0], force: 0.2 N, minimum_time: 5 ms}  # 3
    - {position: [-0.11461, 0, 0], direction: [0, 1, 0], force: 0.2 N, minimum_time: 5 ms}   # 4
    - {position: [0, -0.11461, 0], direction: [1, 0, 0], force: 0.2 N, minimum_time: 5 ms}   # 5
    - {position: [0, -0.11461, 0], direction: [-1, 0, 0], force: 0.2 N, minimum_time: 5 ms}  # 6
    - {position: [0.11461, 0, 0], direction: [0, 1, 0], force: 0.2 N, minimum_time: 5 ms}    # 7
  force_error: 3 %                          # of each thruster
  alignment_error: 1 deg                    # of its direction
  position_error: 2 mm                      # of its place, from the true centre of mass
  inertia_error: 5 %                        # of the moment
  disturbance_torque: 1.0e-4 Nm             # the bound on every other torque
  star_tracker:                             # here, the overhead cameras
    angle_limit: 0.3 deg                    # three sigmas of their noise
    rate_limit: 0.3 deg/s                   # the bound on the rate

timers:                                     # the times of samples, fixes and commands
  sample_period: 0.1 s                      # T_s, between decisions: the period of the pulses
  measurement_interval: 0.1 s               # T_M, the longest time between fixes
  input_delay: 0.1 s                        # T_d: the time to decide and to deliver a command
  report_timeout: 0.2 s                     # how long a command's report may be missing

station:                                    # the overhead cameras
  position_limit: 3 mm                      # rho_r: three sigmas of their noise
  velocity_limit: 2 mm/s                    # rho_v, the velocity bound
  frame: table                              # the frame name that a fix must carry

filter:                                     # the safety filter
  tube: ball                                # exact for a double integrator

guidance:                                   # what proposes accelerations
  law: approach                             # straight at the goal; it knows of no post
  goal: [1.2, 0, 0]                         # m
  closing_rate: 0.2 1/s                     # the share of the distance to close
  max_speed: 0.08 m/s                       # the top speed
  tolerance: 2 cm                           # how near to the goal it should end

constraints:                                # what must hold of its centre
  - name: edge                              # the name in margins and messages
    kind: polytope                          # stay behind each face
    faces:                                  # a table of 3.5 m by 2.5 m, less the body's radius
      - {normal: [1, 0, 0], distance: 1.65 m}   # the far end
      - {normal: [-1, 0, 0], distance: 1.65 m}  # the near end
      - {normal: [0, 1, 0], distance: 1.15 m}   # the left side
      - {normal: [0, -1, 0], distance: 1.15 m}  # the right side
  - name: post                              # the name in margins and messages
    kind: keep_out_sphere                   # stay outside
    radius: 0.3 m                           # about the table's centre, with the body's radius

attitude:                                   # its constraints and guidance
  constraints:                              # what must hold
    - name: lamp                            # the name in margins and messages
      kind: keep_out_cone                   # the camera must not face it
      boresight: [1, 0, 0]                  # in body axes
      direction: [-1, 1, 0]                 # in the table's axes
      half_angle: 30 deg                    # of the cone
    - name: spin                            # how fast it may turn
      kind: rate_limit                      # on the rate
      limit: 15 deg/s                       # about z
  guidance:                                 # what proposes torques
    goal: [0, 0, 0.707107, 0.707107]        # a quarter turn to the left
    tolerance: 1 deg                        # how near to it it should end

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
