format_version: 3                       # the format of this file
name: pass                              # the name of the run
seed: 0                                 # the seed of every random error
duration: 3300.0                        # [s] how long the flight lasts
epoch: "2026-05-04T12:00:00Z"           # the date of t = 0, in UTC; none: that of the first orbit file

dynamics:                               # the controller's model of free motion
  model: gravity                        # gravity, double_integrator, or your own
  mu: 3.986004418e+14                   # [m3/s2] the gravitational parameter
  j2: 0.00108262668                     # J2, about the z axis; the Earth's is 1.08262668e-3
  true_pole: false                      # J2 is about the Earth's true pole of the epoch instead
  sun: false                            # the Sun's gravity
  moon: false                           # the Moon's gravity
  solar_pressure: 0.0                   # [m2/kg] sunlight with no shadow, as C_R times the area over the mass
  drag: 0.0                             # [m/s2] the mean deceleration by the air, on a circle through the chaser's start
  body_radius: 6378137.0                # [m] the radius that J2 refers to
  min_radius: none                      # [m] the least radius that the tube may reach; none: 99 % of the lowest perigee
  disturbance_bound: 1.0e-06            # [m/s2] w_c, the bound on all that the model leaves out
  disturbance_gradient: 0.0             # [1/s2] with relative fixes, what each metre of range adds to w_c
  options: {}                           # the settings of your own code, if you named any

target:                                 # the body or point that guidance and constraints refer to
  state:                                # a state at t = 0, or at state_time
    position: [-5254782.284, -3896228.449, -2700546.807]  # [m] the inertial position
    velocity: [1586.84501, 2618.2946349999997, -6852.700019]  # [m/s] the inertial velocity
  origin: "OPM of HERON-2, from GCRF and UTC"  # a note on where the orbit came from

chaser:                                 # the true state of the spacecraft at t = 0
  offset:                               # a state relative to the target at t = 0
    frame: orbit                        # inertial, or orbit: radial, along-track, cross-track, rotating
    position: [0.0, 0.0, 0.0]           # [m] from the target
    velocity: [0.0, 0.0, 0.0]           # [m/s] relative to the target, as seen in that frame

actuator:                               # the thrusters
  kind: impulsive                       # impulsive, or continuous thrust
  mass: none                            # [kg] the spacecraft's, for sizes that are given in newtons
  relative_error: 0.02                  # the slope of w_g, a command's error bound
  error_cap: none                       # [m/s] where w_g stops growing
  fixed_error: 0.0                      # [m/s] what every command but zero adds to w_g
  minimum: 0.0                          # [m/s] the least norm of a command that is not zero
  limit: 0.5                            # [m/s] the largest norm of a command
  axis_limits: none                     # [m/s] the largest size of each component
  frame: inertial                       # the axes of those: inertial, or orbit (the target's)
  acceleration: none                    # [m/s2] at which an impulse is given; none: at once
  budget: none                          # [m/s] the delta-v that all commands together may use
  budget_warning: 0.8                   # the share of the budget that warns
  budget_reserve: 0.0                   # the share of the budget that guidance must leave to the filter
  planning_error: none                  # [m/s] W_g, for certify alone; none: w_g at the limit
  timing_error: 0.0                     # [s] how far from its time a command may be executed
  report_tolerance: 1.2e-07             # the share of its norm by which a report may differ from the command

timers:                                 # the times of samples, fixes and commands
  sample_period: 10.0                   # [s] T_s, the time between decisions
  measurement_interval: 300.0           # [s] T_M, the longest time between fixes; none: the longest gap of the contacts
  min_measurement_interval: none        # [s] T_L, the shortest; none: T_M, or the shortest gap of the contacts
  dwell_time: 60.0                      # [s] T_a, the least time between impulses
  measurement_duration: 0.0             # [s] T_m, the time before a fix with no impulse
  input_delay: 0.0                      # [s] T_d, from a decision to its execution; whole samples
  measurement_latency: 0.0              # [s] how late a fix may arrive before it is overdue
  report_timeout: none                  # [s] how long a command's report may be missing; none: no reports are awaited
  one_impulse_per_measurement: false    # ask guidance only once after each fix
  missed_samples: none                  # how many a brake may skip, among ten times as many; none: those of 0.3 s
  contacts: none                        # [s] the times of the fixes: a list, or a CSV file

station:                                # the quality of the fixes
  position_limit: 5.0                   # [m] rho_r, the largest position bound of a fix
  velocity_limit: 0.005                 # [m/s] rho_v, the largest velocity bound of a fix
  range_model: none                     # bounds that shrink towards the target; none: always the limits
  frame: inertial                       # the frame name that a fix must carry
  relative: false                       # true: a fix is the chaser's state less the real target's
  sigmas: 6.0                           # where a covariance is cut off, to give a fix's shape and bounds
  covariance: none                      # gives the plant's fixes a shape; none: two balls
tracking: []                            # the bodies that get fixes of their own

filter:                                 # the safety filter
  enabled: true                         # false sends guidance's commands unchecked
  watch: false                          # true sends them unchanged, and says what the filter would do
  tube: tight                           # ball, local_ball, tight, or your own
  escape: auto                          # auto: prove the whole flight where that can be done; required: or lapse; off: never
  brake: true                           # under thrust, whether an escape may simply brake to rest
  lookahead: none                       # [s] gamma, of each constraint that states none; none: derived
  decay_rate: none                      # [1/s] the slope of alpha, for thrust; none: derived
  options: {}                           # the settings of your own code, if you named any

guidance:                               # what proposes commands
  law: none                             # none, approach, paper, hostile, planner, external, or your own
  waypoints: []                         # where to stop on the way, in order
  goal: none                            # [m] where to go, in the target's orbit frame; none: only keep the constraints
  ellipse: none                         # a safety ellipse to reach and keep, instead
  arrival_time: none                    # [s] when the planner should be there; none: at the end
  tolerance: 1.0                        # [m] how near to the goal it should end
  closing_rate: 0.0025                  # [1/s] the share of the distance that approach and paper close
  max_speed: 30.0                       # [m/s] the top speed of approach, paper and hostile
  max_command: none                     # [m/s] the largest command that guidance asks for
  timeout: 1.0                          # [s] how long an external proposal stays fresh
  options: {}                           # the settings of your own code, if you named any

constraints:                            # the list of what must hold
  - name: debris                        # the name in margins and messages
    kind: keep_out_covariance           # the shape of the constraint
    radius: 50.0                        # [m] the hard-body radius of both, and your margin
    covariance:                         # of its position, in the frame's axes, in m2; none: from the cdm of its orbit
      - [459.33224694548284, -366.43189690202877, -159.0401174059421]
      - [-366.43189690202877, 474.4333135278724, 162.55053365374656]
      - [-159.0401174059421, 162.55053365374656, 170.6977015404935]
    sigmas: 4.0                         # where that is cut off; none: by the probability, or at 4
    probability: none                   # in place of sigmas: the chance that the body lies beyond the cut
    towards: [-0.7332962230677991, -0.5357016080460759, -0.4186889494258824]  # where the zone fits closest; none: its thinnest axis
    uncertainty: 0.06818481516307771    # [m] a bound on any further error of its position
    centre: [0.049199436446103986, 0.036000130993916704, 0.02815053157563157]  # [m] its centre, from the target or its own orbit
    orbit:                              # its own orbit; none: it moves with the target
      state:                            # a state at t = 0, or at state_time
        position: [5188314.177, 3796565.711, 2960718.143]  # [m] the inertial position
        velocity: [5015.459411, -5120.4210809999995, -2223.029598]  # [m/s] the inertial velocity
      state_time: 3000.0                # [s] when the body has that state; the dynamics carry it to t = 0
      origin: "CDM, OBJECT2 (LANTERN DEB), from GCRF, closest at 2026-05-04T12:50:00Z, t = 3000 s; the zone holds 4 sigmas, which leave out a probability of at most 0.0011 at any one time; uncertainty includes 0 m for the orbits' curve"  # a note on where the orbit came from
      conjunction:                      # what else a cdm said, for warnings and reports
        ours:                           # our own object at state_time, by the message
          position: [5188299.516, 3796554.983, 2960709.7770000002]  # [m] the inertial position
          velocity: [-1805.9538289999998, -2781.693801, 6731.724601]  # [m/s] the inertial velocity
        covariance:                     # of the position of both objects, inertial, in m2
          - [504.0599954450455, -331.3686027417366, -239.34047051633925]
          - [-331.3686027417366, 548.9808268189713, 37.00904474206729]
          - [-239.34047051633925, 37.00904474206729, 496.9591777359831]
        shape:                          # the covariance that the zone counts, times its sigmas squared
          - [7317.473921345063, -5837.127090248618, -2534.1873419780172]
          - [-5837.127090248618, 7559.2843161930305, 2587.2218726526426]
          - [-2534.1873419780172, 2587.2218726526426, 2723.2417624619047]
        radius: 50.0                    # [m] the hard-body radius of both
        coast:                          # the coasting chaser at state_time
          position: [5188299.514305012, 3796554.980878407, 2960709.7801624]  # [m] the inertial position
          velocity: [-1805.953833301589, -2781.693803806042, 6731.7245999663855]  # [m/s] the inertial velocity
        height: 1090.0000060466232      # [m] how far above or below that coast the chaser may pass
        side: 190.000000052798          # [m] how far beside it
        first: 2998.928909952607        # [s] from when such a chaser can touch the zone
        last: 3001.071090047393         # [s] until when it can
    frame: inertial                     # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window:                             # when it is in force; none: always
      start: 2940.0                     # [s] when it comes into force; none: from the outset
      end: 3060.0                       # [s] when it ends; none: never
      onset_rate: 1.0                   # [m/s] how fast it closes in before its start

plant:                                  # the simulated world, which the controller never sees
  disturbance: random                   # random, none, or adversarial: every error at its bound, where it hurts most
  delivery_delay: 0.0                   # [s] how long after its time each fix arrives
  perturbations:                        # forces that the controller's model leaves out
    j2: false                           # the Earth's J2, where the controller's model has none
    gravity_degree: none                # the Earth's field to this degree and order, about the true pole
    drag: false                         # the Earth's atmosphere
    solar_pressure: false               # sunlight
    sun: false                          # the Sun's gravity
    moon: false                         # the Moon's gravity
    area_to_mass: 0.01                  # [m2/kg] for drag and solar pressure
    drag_coefficient: 2.2               # C_D
    reflectivity: 1.3                   # C_R; 1 absorbs all light
  bodies: []                            # the target and zones that fly under those forces too
  dispersion:                           # how far a campaign scatters the start
    position: 0.0                       # [m] the radius about the start position
    velocity: 0.0                       # [m/s] the radius about the start velocity
faults: []                              # the faults to inject
code: {}                                # copies of the Python files that this scenario names
