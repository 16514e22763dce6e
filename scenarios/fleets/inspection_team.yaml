# The inspection problem of AFRL's run-time-assurance: five deputies of 12 kg, with 1 N along each axis,
# start at rest 800 to 1000 m from the chief, and each flies to the opposite point. The starts, the errors
# and the time between fixes are ours. docs/fleets.md says which of AFRL's constraints are left out.
format_version: 3                           # the format of this file
name: inspection_team                       # the name of the run
duration: 3400 s                            # AFRL's 2000 s are too short to cross at these speeds
separation: 10 m                            # the least distance between any two

fleet:                                      # all are 850 m out, so they meet at the chief
  - name: deputy_1
    chaser: {offset: {frame: orbit, position: [850, 0, 0]}}
    guidance: {goal: [-850, 0, 0]}
  - name: deputy_2
    chaser: {offset: {frame: orbit, position: [0, 850, 0]}}
    guidance: {goal: [0, -850, 0]}
  - name: deputy_3
    chaser: {offset: {frame: orbit, position: [-680, 0, 510]}}
    guidance: {goal: [680, 0, -510]}
  - name: deputy_4
    chaser: {offset: {frame: orbit, position: [-510, -680, 0]}}
    guidance: {goal: [510, 680, 0]}
  - name: deputy_5
    chaser: {offset: {frame: orbit, position: [0, -510, -680]}}
    guidance: {goal: [0, 510, 680]}

dynamics:                                   # the controller's model of free motion
  model: gravity                            # a point mass, which Clohessy and Wiltshire linearise
  disturbance_bound: 1.0e-5 m/s2            # w_c, the bound on all that the model leaves out

target:                                     # the chief
  elements:                                 # a circle
    semi_major_axis: 7229.9 km              # a mean motion n of 0.001027 rad/s

actuator:                                   # the thrusters
  kind: continuous                          # a thrust, held in inertial axes for a sample
  mass: 12 kg                               # divides the newtons
  axis_limits: [1 N, 1 N, 1 N]              # the largest thrust along each axis
  frame: orbit                              # those axes turn with the target
  relative_error: 2 %                       # the slope of w_g, the thrust's error bound

timers:                                     # the times of samples and fixes
  sample_period: 1 s                        # T_s, between decisions
  measurement_interval: 10 s                # T_M, the longest time between fixes

station:                                    # the quality of the fixes
  position_limit: 5 cm                      # rho_r, the position bound
  velocity_limit: 2 mm/s                    # rho_v, the velocity bound

guidance:                                   # what proposes commands
  law: keep_right                           # straight at the goal, and round the others
  tolerance: 2 m                            # at the goal, within this

constraints:                                # what each must keep
  - name: chief                             # no collision
    kind: keep_out_sphere                   # stay outside
    radius: 10 m                            # both radii
  - name: range                             # stay near
    kind: keep_in_sphere                    # stay inside
    radius: 1000 m                          # about the chief
  - name: approach_speed                    # slower the nearer
    kind: speed_limit                       # base_speed + slope x range
    frame: orbit                            # the speed as the rotating frame sees it
    base_speed: 0.2 m/s                     # at the chief
    slope: 0.002054 1/s                     # 2 n
  - name: speed                             # AFRL's limit for each axis, here on the norm
    kind: speed_limit                       # the same everywhere
    frame: orbit                            # the speed as the rotating frame sees it
    base_speed: 1 m/s                       # the most

plant:                                      # the simulated world
  link:                                     # the radio
    loss: 0 %                               # the share of the messages that are lost
