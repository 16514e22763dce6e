format_version: 1                       # the format of this file
name: format_1                          # the name of the run
seed: 7                                 # the seed of every random error
duration: 600.0                         # [s] how long the flight lasts
epoch: "2026-03-01T12:00:00Z"           # the date of t = 0, in UTC

dynamics:                               # the controller's model of free motion
  model: gravity                        # gravity, double_integrator, or your own
  mu: 3.986004418e+14                   # [m3/s2] the gravitational parameter
  j2: 0.0                               # J2, about the z axis; the Earth's is 1.08262668e-3
  body_radius: 6378137.0                # [m] the radius that J2 refers to
  min_radius: none                      # [m] the least radius that the tube may reach; none: 99 % of the lowest perigee
  disturbance_bound: 1.0e-05            # [m/s2] w_c, the bound on all that the model leaves out
  options: {}                           # the settings of your own code, if you named any

target:                                 # the body or point that guidance and constraints refer to
  elements:                             # osculating Keplerian elements
    semi_major_axis: 6778137.0          # [m] a, from the centre of the body
    eccentricity: 0.0                   # e
    inclination: 51.6                   # [deg] i
    ascending_node: 0.0                 # [deg] the right ascension of the ascending node
    argument_of_perigee: 0.0            # [deg] from the node to the perigee
    mean_anomaly: none                  # [deg] from the perigee, at t = 0
    true_anomaly: none                  # [deg] in place of the mean anomaly

chaser:                                 # the true state of the spacecraft at t = 0
  offset:                               # a state relative to the target at t = 0
    frame: orbit                        # inertial, or orbit: radial, along-track, cross-track, rotating
    position: [0.0, -2000.0, 0.0]       # [m] from the target
    velocity: [0.0, 0.0, 0.0]           # [m/s] relative to the target, as seen in that frame

actuator:                               # the thrusters
  kind: impulsive                       # impulsive, or continuous thrust
  relative_error: 0.02                  # the slope of w_g, a command's error bound
  error_cap: none                       # [m/s] where w_g stops growing
  limit: 2.0                            # [m/s] the largest norm of a command
  budget: 10.0                          # [m/s] the delta-v that all commands together may use
  budget_warning: 0.8                   # the share of the budget that warns
  planning_error: none                  # [m/s] W_g, for certify alone; none: w_g at the limit

timers:                                 # the times of samples, fixes and commands
  sample_period: 5.0                    # [s] T_s, the time between decisions
  measurement_interval: 180.0           # [s] T_M, the longest time between fixes; none: the longest gap of the contacts
  min_measurement_interval: 60.0        # [s] T_L, the shortest; none: T_M, or the shortest gap of the contacts
  dwell_time: measurement_interval - 150 s  # [s] T_a, the least time between impulses
  measurement_duration: 0.0             # [s] T_m, the time before a fix with no impulse
  input_delay: 0.0                      # [s] T_d, from a decision to its execution; whole samples
  measurement_latency: 0.0              # [s] how late a fix may arrive before it is overdue
  report_timeout: none                  # [s] how long a command's report may be missing; none: no reports are awaited
  one_impulse_per_measurement: false    # ask guidance only once after each fix
  contacts: [120.0, 300.0, 450.0, 630.0]  # [s] the times of the fixes: a list, or a CSV file

station:                                # the quality of the fixes
  position_limit: 2.5                   # [m] rho_r, the largest position bound of a fix
  velocity_limit: 0.005                 # [m/s] rho_v, the largest velocity bound of a fix
  range_model: none                     # bounds that shrink towards the target; none: always the limits
  frame: inertial                       # the frame name that a fix must carry

filter:                                 # the safety filter
  enabled: true                         # false sends guidance's commands unchecked
  tube: tight                           # ball, local_ball, tight, or your own
  lookahead: 1.0                        # [s] gamma, of each constraint that states none
  decay_rate: 0.0004                    # [1/s] the slope of alpha; thrust only
  options: {}                           # the settings of your own code, if you named any

guidance:                               # what proposes commands
  law: none                             # none, approach, paper, hostile, planner, external, or your own
  goal: none                            # [m] where to go, in the target's orbit frame; none: only keep the constraints
  arrival_time: none                    # [s] when the planner should be there; none: at the end
  tolerance: 1.0                        # [m] how near to the goal it should end
  closing_rate: 0.0025                  # [1/s] the share of the distance that approach and paper close
  max_speed: 30.0                       # [m/s] the top speed of approach, paper and hostile
  max_command: none                     # [m/s] the largest command that guidance asks for
  timeout: 1.0                          # [s] how long an external proposal stays fresh
  options: {}                           # the settings of your own code, if you named any

constraints:                            # the list of what must hold
  - name: sphere                        # the name in margins and messages
    kind: keep_out_sphere               # the shape of the constraint
    radius: 100.0                       # [m] the radius of the sphere
    uncertainty: 10.0                   # [m] the bound on the error of its position
    centre: [0.0, 0.0, 0.0]             # [m] its centre, from the target or its own orbit
    orbit: none                         # its own orbit; none: it moves with the target
    frame: inertial                     # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always
  - name: ellipsoid                     # the name in margins and messages
    kind: keep_out_ellipsoid            # the shape of the constraint
    semi_axes: [50.0, 200.0, 50.0]      # [m] the semi-axes, along the frame's axes
    uncertainty: 0.0                    # [m] the bound on the error of its position
    centre: [0.0, 0.0, 0.0]             # [m] its centre, from the target or its own orbit
    orbit: none                         # its own orbit; none: it moves with the target
    frame: orbit                        # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window:                             # when it is in force; none: always
      start: none                       # [s] when it comes into force; none: from the outset
      end: 300.0                        # [s] when it ends; none: never
      onset_rate: 1.0                   # [m/s] how fast it closes in before its start
  - name: plane                         # the name in margins and messages
    kind: approach_plane                # the shape of the constraint
    side: behind                        # stay behind the target, or ahead
    distance: 50.0                      # [m] by at least this much
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always
  - name: cone                          # the name in margins and messages
    kind: approach_cone                 # the shape of the constraint
    axis: [0.0, -1.0, 0.0]              # the direction in which the cone opens
    half_angle: 30.0                    # [deg] the angle from axis to side
    apex: [0.0, 0.0, 0.0]               # [m] its tip, from the target or its own orbit
    facets: 16                          # the sides of the pyramid inscribed in it
    orbit: none                         # its own orbit; none: it moves with the target
    frame: orbit                        # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always
  - name: speed                         # the name in margins and messages
    kind: speed_limit                   # the shape of the constraint
    base_speed: 0.5                     # [m/s] the speed allowed at zero range
    slope: 0.001                        # [1/s] the further speed allowed per metre of range
    orbit: none                         # its own orbit; none: it moves with the target
    frame: orbit                        # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always
  - name: near                          # the name in margins and messages
    kind: keep_in_sphere                # the shape of the constraint
    radius: 5000.0                      # [m] the radius of the sphere
    centre: [0.0, 0.0, 0.0]             # [m] its centre, from the target or its own orbit
    orbit: none                         # its own orbit; none: it moves with the target
    frame: inertial                     # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always
  - name: box                           # the name in margins and messages
    kind: box                           # the shape of the constraint
    half_widths: [3000.0, 3000.0, 3000.0]  # [m] the half-widths, along the frame's axes
    centre: [0.0, 0.0, 0.0]             # [m] its centre, from the target or its own orbit
    orbit: none                         # its own orbit; none: it moves with the target
    frame: orbit                        # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always
  - name: wall                          # the name in margins and messages
    kind: polytope                      # the shape of the constraint
    faces:                              # the list of faces to stay behind
      - normal: [2.0, 0.0, 0.0]         # the outward direction
        distance: 500.0                 # [m] the distance from the centre along the normal
    centre: [0.0, 0.0, 0.0]             # [m] its centre, from the target or its own orbit
    orbit: none                         # its own orbit; none: it moves with the target
    frame: orbit                        # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always
  - name: shell                         # the name in margins and messages
    kind: icosahedron                   # the shape of the constraint
    size: 10000.0                       # [m] the distance from the centre to each face
    inscribed: false                    # true puts the corners at that distance instead
    centre: [0.0, 0.0, 0.0]             # [m] its centre, from the target or its own orbit
    orbit: none                         # its own orbit; none: it moves with the target
    frame: inertial                     # its axes: inertial, or orbit (rotating)
    lookahead: none                     # [s] gamma; none: the filter's
    window: none                        # when it is in force; none: always
  - name: drift                         # the name in margins and messages
    kind: passive_safety                # the shape of the constraint
    of: sphere                          # the name of the constraint that a free drift must keep
    time: 60.0                          # [s] how long the drift lasts

plant:                                  # the simulated world, which the controller never sees
  disturbance: random                   # random, none, or adversarial: every error at its bound, where it hurts most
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

faults:                                 # the faults to inject
  - kind: measurement_late              # what goes wrong
    time: 100.0                         # [s] it strikes at the first chance from this time
    count: 1                            # how many in a row it strikes
    duration: 15.0                      # [s] how late, how long or how far
code: {}                                # copies of the Python files that this scenario names
