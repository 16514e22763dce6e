# An inspector passes from behind a satellite to ahead of it, round the beam of its antenna.
# Fly it with: rit-cbf simulate examples/own_parts/inspection.yaml
duration: 25 min
dynamics:
  model: parts.py:Hill                        # states are now in the satellite's orbit frame
  options: {mean_motion: 1.1e-3, reach: 1000} # 1/s and m: options carry no units
  disturbance_bound: 1e-5 m/s2
chaser: {point: [-20, -100, 5]}
actuator: {kind: continuous, relative_error: 2 %, limit: 2 cm/s2}
timers: {sample_period: 2 s, measurement_interval: 1 min}
station: {position_limit: 0.5 m, velocity_limit: 5 mm/s}
filter: {lookahead: 20 s, decay_rate: 0.05 1/s}
guidance:
  law: parts.py:Spring
  options: {rate: 0.008}                      # 1/s
  goal: [0, 100, 0]
constraints:
  - {name: beam, kind: custom, barrier: "parts.py:Beam", options: {radius: 30}}
