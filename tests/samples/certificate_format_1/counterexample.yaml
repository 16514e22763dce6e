format_version: 1                       # the format of this file
name: stationkeeping_counterexample     # the name of the run
seed: 0                                 # the seed of every random error
duration: 57600.0                       # [s] how long the flight lasts
epoch: "2026-01-06T02:38:00Z"           # the date of t = 0, in UTC; none: that of the first orbit file

dynamics:                               # the controller's model of free motion
  model: gravity                        # gravity, double_integrator, or your own
  mu: 3.986e+14                         # [m3/s2] the gravitational parameter
  j2: 0.0                               # J2, about the z axis; the Earth's is 1.08262668e-3
  body_radius: 6378137.0                # [m] the radius that J2 refers to
  min_radius: 42140000.0                # [m] the least radius that the tube may reach; none: 99 % of the lowest perigee
  disturbance_bound: 4.56e-07           # [m/s2] w_c, the bound on all that the model leaves out
  options: {}                           # the settings of your own code, if you named any

target:                                 # the body or point that guidance and constraints refer to
  state:                                # a state at t = 0
    position: [30049500.7443759, 22657704.0531187, 19012071.114295848]  # [m] the inertial position
    velocity: [-2156.83972353819, 1678.5998021360813, 1408.5124748666412]  # [m/s] the inertial velocity

chaser:                                 # the true state of the spacecraft at t = 0
  state:                                # a state at t = 0
    position: [30049679.33504902, 22657175.020323444, 19012458.533053778]  # [m] the inertial position
    velocity: [-2156.4111039747713, 1678.1805650628485, 1408.9327262031948]  # [m/s] the inertial velocity

actuator:                               # the thrusters
  kind: continuous                      # impulsive, or continuous thrust
  relative_error: 0.02                  # the slope of w_g, a command's error bound
  error_cap: none                       # [m/s2] where w_g stops growing
  limit: none                           # [m/s2] the largest norm of a command
  budget: none                          # [m/s] the delta-v that all commands together may use
  budget_warning: 0.8                   # the share of the budget that warns
  budget_reserve: 0.0                   # the share of the budget that guidance must leave to the filter
  planning_error: 1.0e-05               # [m/s2] W_g, for certify alone; none: w_g at the limit

timers:                                 # the times of samples, fixes and commands
  sample_period: 60.0                   # [s] T_s, the time between decisions
  measurement_interval: 28800.0         # [s] T_M, the longest time between fixes; none: the longest gap of the contacts
  min_measurement_interval: measurement_interval  # [s] T_L, the shortest; none: T_M, or the shortest gap of the contacts
  dwell_time: 0.0                       # [s] T_a, the least time between impulses
  measurement_duration: 0.0             # [s] T_m, the time before a fix with no impulse
  input_delay: 0.0                      # [s] T_d, from a decision to its execution; whole samples
  measurement_latency: 0.0              # [s] how late a fix may arrive before it is overdue
  report_timeout: 60.0                  # [s] how long a command's report may be missing; none: no reports are awaited
  one_impulse_per_measurement: false    # ask guidance only once after each fix
  contacts: none                        # [s] the times of the fixes: a list, or a CSV file

station:                                # the quality of the fixes
  position_limit: 9154.953922893439     # [m] rho_r, the largest position bound of a fix
  velocity_limit: 1.0412754617816449    # [m/s] rho_v, the largest velocity bound of a fix
  range_model: none                     # bounds that shrink towards the target; none: always the limits
  frame: inertial                       # the frame name that a fix must carry

filter:                                 # the safety filter
  enabled: true                         # false sends guidance's commands unchecked
  tube: ball                            # ball, local_ball, tight, or your own
  lookahead: 120.0                      # [s] gamma, of each constraint that states none
  decay_rate: 0.0004                    # [1/s] the slope of alpha; thrust only
  options: {}                           # the settings of your own code, if you named any

guidance:                               # what proposes commands
  law: paper                            # none, approach, paper, hostile, planner, external, or your own
  goal: none                            # [m] where to go, in the target's orbit frame; none: only keep the constraints
  arrival_time: none                    # [s] when the planner should be there; none: at the end
  tolerance: 1.0                        # [m] how near to the goal it should end
  closing_rate: 0.0025                  # [1/s] the share of the distance that approach and paper close
  max_speed: 30.0                       # [m/s] the top speed of approach, paper and hostile
  max_command: 0.0008                   # [m/s2] the largest command that guidance asks for
  timeout: 1.0                          # [s] how long an external proposal stays fresh
  options: {}                           # the settings of your own code, if you named any

constraints:                            # the list of what must hold
  - name: station                       # the name in margins and messages
    kind: icosahedron                   # the shape of the constraint
    size: 10000.0                       # [m] the distance from the centre to each face
    inscribed: false                    # true puts the corners at that distance instead
    centre: [0.0, 0.0, 0.0]             # [m] its centre, from the target or its own orbit
    orbit: none                         # its own orbit; none: it moves with the target
    frame: inertial                     # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always

plant:                                  # the simulated world, which the controller never sees
  disturbance: none                     # random, none, or adversarial: every error at its bound, where it hurts most
  delivery_delay: 0.0                   # [s] how long after its time each fix arrives
  perturbations:                        # forces that the controller's model leaves out
    j2: false                           # the Earth's J2, where the controller's model has none
    drag: false                         # the Earth's atmosphere
    solar_pressure: false               # sunlight
    sun: false                          # the Sun's gravity
    moon: false                         # the Moon's gravity
    area_to_mass: 0.01                  # [m2/kg] for drag and solar pressure
    drag_coefficient: 2.2               # C_D
    reflectivity: 1.3                   # C_R; 1 absorbs all light
  dispersion:                           # how far a campaign scatters the start
    position: 0.0                       # [m] the radius about the start position
    velocity: 0.0                       # [m/s] the radius about the start velocity
faults: []                              # the faults to inject
code: {}                                # copies of the Python files that this scenario names
