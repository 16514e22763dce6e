name: Annäherung
duration: 10 min
epoch: 2026-03-01T12:00:00Z
dynamics:
  disturbance_bound: 1e-5
target:
  elements:
    semi_major_axis: 6778.137 km
    inclination: 51.6
chaser:
  offset:
    frame: orbit
    position: [0, -2000.5, 0]
actuator:
  kind: impulsive
  relative_error: 0.02
timers:
  sample_period: 5
  measurement_interval: 180
  min_measurement_interval: 60
  dwell_time: 30
station:
  position_limit: 2.5
  velocity_limit: 5 mm/s
filter:
  enabled: true
guidance:
  law: none
constraints:
  - name: keep_out
    kind: keep_out_sphere
    radius: 100
