# Electric thrust keeps a geostationary satellite within 0.05 degrees of its slot for 30 days, on one
# fix a day. The model and the plant are those of geostationary_year.
# The orbit frame is x radial, y east, z north. docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: geostationary_electric                # the name of the run
seed: 0                                     # the seed of every random error
epoch: 2026-03-14T00:00:00Z                 # the date of t = 0, in UTC: in a season of eclipses
duration: 30 d                              # how long the flight lasts

dynamics:                                   # the controller's model of free motion
  model: gravity                            # the Earth
  j2: 1.08262668e-3                         # its oblateness
  true_pole: true                           # about the pole of the epoch
  sun: true                                 # its tidal pull
  moon: true                                # its tidal pull
  solar_pressure: 0.026 m2/kg               # C_R times the area over the mass
  disturbance_bound: 2.5e-7 m/s2            # w_c: covers eclipses and the rest of the Earth's field

target:                                     # what the box is about
  slot:                                     # a point that turns with the Earth
    longitude: 19.2 deg                     # east of Greenwich

chaser:                                     # the true start
  offset:                                   # from the slot
    frame: orbit                            # the axes of the offset
    position: [0, 0, 0]                     # at rest in the middle of the box

actuator:                                   # the thrusters
  kind: continuous                          # an acceleration, held for a sample
  relative_error: 2 %                       # the slope of w_g, the thrust's error bound
  limit: 4.0e-5 m/s2                        # the largest thrust: 80 mN on 2 t

timers:                                     # the times of samples and fixes
  sample_period: 30 min                     # T_s, between decisions
  measurement_interval: 1 d                 # T_M, between fixes

station:                                    # the quality of the fixes: ranging from the ground
  position_limit: 200 m                     # rho_r, the position bound
  velocity_limit: 1 cm/s                    # rho_v, the velocity bound

guidance:                                   # what proposes commands
  law: none                                 # the escape flies, planned for least fuel at each fix

constraints:                                # what must hold
  - name: slot                              # face_1 to face_6: up, east, north, down, west, south
    kind: box                               # stay inside
    frame: orbit                            # it turns with the Earth
    half_widths: [35 km, 36.76 km, 36.76 km]  # 0.05 degrees, even on the lowest face

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  perturbations:                            # its own forces
    gravity_degree: 8                       # the Earth's field; higher degrees do not reach so far
    sun: true                               # its tidal pull
    moon: true                              # its tidal pull
    solar_pressure: true                    # sunlight, with the Earth's shadow
    area_to_mass: 0.02 m2/kg                # 40 m2 on 2 t
    reflectivity: 1.3                       # C_R
  dispersion:                               # how far a campaign scatters the start
    position: 500 m                         # the radius about the start position
    velocity: 2 cm/s                        # the radius about the start velocity
