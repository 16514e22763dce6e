# The docking problem of AFRL's run-time-assurance: 12 kg, with 1 N along each axis of the orbit frame,
# under a speed limit that falls with the range. The errors and the time between fixes are ours.
# The orbit frame is x radial, y along-track, z cross-track. docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: docking                               # the name of the run
seed: 0                                     # the seed of every random error
duration: 2000 s                            # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # a point mass, which Clohessy and Wiltshire linearise
  disturbance_bound: 1.0e-5 m/s2            # w_c, the bound on all that the model leaves out

target:                                     # the chief
  elements:                                 # a circle
    semi_major_axis: 7229.9 km              # a mean motion n of 0.001027 rad/s

chaser:                                     # the true start
  offset:                                   # from the target
    frame: orbit                            # the axes of the offset
    position: [80 m, -90 m, 30 m]           # above, behind and beside it, at rest

actuator:                                   # the thrusters
  kind: continuous                          # a thrust, held in inertial axes for a sample
  mass: 12 kg                               # divides the newtons
  axis_limits: [1 N, 1 N, 1 N]              # the largest thrust along each axis
  frame: orbit                              # those axes turn with the target
  relative_error: 2 %                       # the slope of w_g, the thrust's error bound

timers:                                     # the times of samples and fixes
  sample_period: 1 s                        # T_s, between decisions
  measurement_interval: 10 s                # T_M, the longest time between fixes
  report_timeout: 1 s                       # how long a command's report may be missing

station:                                    # the quality of the fixes
  position_limit: 5 cm                      # rho_r, the position bound
  velocity_limit: 2 mm/s                    # rho_v, the velocity bound

guidance:                                   # what proposes commands
  law: planner                              # or paper, approach, hostile, external, none
  goal: [0, 0, 0]                           # the target itself
  tolerance: 0.5 m                          # docked, within this

constraints:                                # what must hold
  - name: speed                             # slower the nearer
    kind: speed_limit                       # base_speed + slope x range
    frame: orbit                            # the speed as the rotating frame sees it
    base_speed: 0.2 m/s                     # the docking speed
    slope: 0.002054 1/s                     # 2 n

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  dispersion:                               # how far a campaign scatters the start
    position: 20 m                          # the radius about the start position
    velocity: 5 cm/s                        # the radius about the start velocity
