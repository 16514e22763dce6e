# Four free-flyers cross a table to the opposite corners, on on/off valves. Each is the vehicle of
# free_flyer. The separation is that of KTH's ATMOS, and the table is ours.
format_version: 3                           # the format of this file
name: table_swap                            # the name of the run
duration: 90 s                              # how long the flight lasts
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
  planar: true                              # the table holds it in the xy plane
  disturbance_bound: 4.5e-4 m/s2            # w_c: a tilt of 5 mN along each axis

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

guidance:                                   # what proposes commands
  law: keep_right                           # straight at the goal, and round the others
  max_speed: 0.08 m/s                       # the top speed
  tolerance: 5 cm                           # at the goal, within this

constraints:                                # what each must keep
  - name: table                             # for the centre of a free-flyer
    kind: box                               # stay inside
    half_widths: [1.8 m, 1.8 m, 1 m]        # along x, y and z

attitude:                                   # its constraints
  constraints:                              # what must hold
    - name: spin                            # how fast it may turn
      kind: rate_limit                      # on the rate
      limit: 15 deg/s                       # about z

plant:                                      # the simulated world
  link:                                     # the radio
    loss: 0 %                               # the share of the messages that are lost
