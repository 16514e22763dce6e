# A week on the 9:2 near-rectilinear halo orbit, from apolune through a perilune 3229 km from the
# Moon's centre. States are in the Earth-Moon turning frame, from the barycentre.
# The orbit is that of poliastro's contrib/CR3BP/test_run_CR3BP.py, with x and the speed corrected
# by 2.3 m and 0.01 mm/s so that it closes. It is not NASA's reference trajectory for Gateway.
# docs/moon.md has the model, and docs/scenarios.md explains the keys.
format_version: 3                           # the format of this file
name: halo_stationkeeping                   # the name of the run
seed: 0                                     # the seed of every random error
duration: 7 d                               # one period is 6.563 d

dynamics:                                   # the controller's model of free motion
  model: cr3bp                              # the Earth and the Moon, on circles
  disturbance_bound: 1.0e-7 m/s2            # w_c: sunlight on 100 kg/m2, and as much for venting

target:                                     # the reference orbit, at apolune
  state:                                    # at t = 0
    position: [393166797.986, 0, -70024134.5404]  # m
    velocity: [0, -105.4302345543, 0]       # m/s

chaser:                                     # the true start: as an insertion might leave it
  offset:                                   # from the reference
    frame: inertial                         # under cr3bp, the turning axes
    position: [5 km, -5 km, 3 km]           # away from the Earth, along the Moon's motion, north
    velocity: [0.03, 0.02, -0.04]           # m/s

actuator:                                   # the thrusters
  kind: impulsive                           # commands are changes of velocity
  relative_error: 2 %                       # the slope of w_g, an impulse's error bound
  limit: 5 m/s                              # the largest impulse

timers:                                     # the times of samples, fixes and impulses
  sample_period: 10 min                     # T_s, between decisions
  measurement_interval: 12 h                # T_M: two passes a day
  min_measurement_interval: measurement_interval  # T_L, the shortest
  dwell_time: 1 h                           # T_a, the least time between impulses
  report_timeout: 10 min                    # how long a command's report may be missing

station:                                    # the quality of the fixes: tracking from the ground
  position_limit: 1 km                      # rho_r, the position bound
  velocity_limit: 1 cm/s                    # rho_v, the velocity bound

filter:                                     # the safety filter
  enabled: true                             # false sends guidance's commands unchecked
  tube: tight                               # the balls grow too fast through perilune

guidance:                                   # what proposes commands
  law: planner                              # or approach, hostile, external, none
  goal: [0, 0, 0]                           # back on the reference by the end
  tolerance: 5 km                           # how near to the goal the planner should end

constraints:                                # what must hold
  - name: corridor                          # the name in margins and messages
    kind: keep_in_sphere                    # stay inside, about the reference
    radius: 50 km                           # half a minute of flight at perilune

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
  dispersion:                               # how far a campaign scatters the start
    position: 2 km                          # the radius about the start position
    velocity: 1 cm/s                        # the radius about the start velocity
