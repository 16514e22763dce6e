# final_approach beside a real station. The fixes are relative, the station is tracked, and all three
# spacecraft fly in the Earth's whole field, each with its own drag. `rit-cbf check station_approach`
# measures what the bounds must cover. The field needs the extra `gravity`.
# The orbit frame is x radial, y along-track, z normal. docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: station_approach                      # the name of the run
seed: 0                                     # the seed of every random error
epoch: 2026-03-14T09:00:00Z                 # the date of t = 0, in UTC
duration: 2 h                               # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # the Earth
  j2: 1.08262668e-3                         # its oblateness, for ship, station and free flyer alike
  disturbance_bound: 4.0e-7 m/s2            # w_c, on the ship's forces less the station's ...
  disturbance_gradient: 8.0e-10 1/s2        # ... and what each metre of range adds to it

target:                                     # the station, 420 km up
  elements:                                 # osculating, at t = 0
    semi_major_axis: 6798 km                # a
    eccentricity: 0.0005                    # e
    inclination: 51.64 deg                  # i
    ascending_node: 40 deg                  # its right ascension

chaser:                                     # the true start: at rest on the station's track
  offset:                                   # from the station
    frame: orbit                            # the axes of the offset
    position: [0, -1500, 0]                 # m
    velocity: [0, 0, 0]                     # m/s

actuator:                                   # the thrusters
  kind: impulsive                           # commands are changes of velocity
  relative_error: 2 %                       # the slope of w_g, an impulse's error bound
  limit: 1 m/s                              # the largest impulse
  budget: 5 m/s                             # the delta-v of all impulses together
  budget_warning: 80 %                      # the share of it at which the controller warns
  budget_reserve: 40 %                      # the share that guidance must leave to the filter

timers:                                     # the times of samples, fixes and impulses
  sample_period: 10 s                       # T_s, between decisions
  measurement_interval: 5 min               # T_M, the longest time between fixes
  min_measurement_interval: measurement_interval  # T_L, the shortest
  dwell_time: 2 min                         # T_a, the least time between impulses
  measurement_duration: 30 s                # T_m, before a fix, with no impulse
  input_delay: 10 s                         # T_d, from a decision to its execution
  report_timeout: 10 s                      # how long a command's report may be missing

station:                                    # the quality of the fixes: differential GNSS
  relative: true                            # a fix is the ship's state less the station's
  position_limit: 1 m                       # rho_r, the position bound
  velocity_limit: 2 mm/s                    # rho_v, the velocity bound

tracking:                                   # the bodies that get fixes of their own
  - body: target                            # the station's own orbit
    interval: 5 min                         # the time between its fixes
    position_limit: 40 m                    # how far it strays from a fix's path until the next
    velocity_limit: 0.25 m/s                # the same, for its velocity
    drift:                                  # how far it strays in the rest of the flight
      position: 5 km                        # mostly along the track
      velocity: 6 m/s                       # the same error, seen as a velocity

filter:                                     # the safety filter
  enabled: true                             # false sends guidance's commands unchecked
  tube: tight                               # or ball (the paper's), or local_ball
  lookahead: 30 s                           # gamma

guidance:                                   # what proposes commands
  law: planner                              # or approach, paper, hostile, external, none
  goal: [0, -300, 0]                        # m, the hold point, in the station's orbit frame
  arrival_time: 100 min                     # when the planner should be there
  tolerance: 3 m                            # how near to the goal the planner should end

constraints:                                # what must hold
  - name: keep_out                          # the name in margins and messages
    kind: keep_out_ellipsoid                # stay outside, about the station
    frame: orbit                            # the axes of the ellipsoid
    semi_axes: [100, 200, 100]              # m
  - name: free_drift                        # passive safety
    kind: passive_safety                    # if the thrusters die at any instant ...
    of: keep_out                            # ... the ship stays out of this zone ...
    time: 45 min                            # ... for half an orbit
  - name: corridor                          # the approach corridor
    kind: approach_cone                     # stay inside; its apex is the station
    frame: orbit                            # the axes of the cone
    axis: [0, -1, 0]                        # it opens backwards along the track
    half_angle: 15 deg                      # from the axis to the wall
  - name: speed                             # 17 cm/s at the hold point, 65 cm/s at the start
    kind: speed_limit                       # slower than base_speed + slope x range
    frame: orbit                            # the speed as the station sees it
    base_speed: 5 cm/s                      # the limit at zero range
    slope: 4.0e-4 1/s                       # 4 cm/s more for each 100 m
  - name: free_flyer                        # an inspection satellite, parked in the corridor
    kind: keep_out_sphere                   # stay outside
    radius: 175 m                           # about the free flyer
    uncertainty: 30 m                       # how far from its orbit it may truly be
    orbit:                                  # it drifts freely from here
      offset:                               # from the station, at t = 0
        frame: orbit                        # the axes of the offset
        position: [0, -1000, 0]             # m
        velocity: [0, 0, 0]                 # m/s
    window:                                 # when the zone is in force
      start: 10 min                         # from its release ...
      end: 70 min                           # ... until it is taken back
      onset_rate: 0.2 m/s                   # how fast the zone grows before its start

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  perturbations:                            # forces that the controller does not know
    gravity_degree: 40                      # the Earth's field, about its true pole
    drag: true                              # the atmosphere
    solar_pressure: true                    # sunlight
    sun: true                               # the Sun's gravity
    moon: true                              # the Moon's gravity
    area_to_mass: 0.005 m2/kg               # the ship's, 40 m2 on 8 t
    drag_coefficient: 2.2                   # C_D
  bodies:                                   # the others, under the same forces
    - body: target                          # the station
      area_to_mass: 0.0036 m2/kg            # 1500 m2 on 420 t
    - body: free_flyer                      # the inspection satellite
      area_to_mass: 0.004 m2/kg             # 0.2 m2 on 50 kg
  dispersion:                               # how far a campaign scatters the start
    position: 20 m                          # the radius about the start position
    velocity: 5 mm/s                        # the radius about the start velocity
