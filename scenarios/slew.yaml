# A 6U cubesat turns one instrument to a new direction, and keeps both out of the Sun.
# The numbers are those of Breeden and Panagou, JGCD 46(10), 2023, but for the star tracker's.
format_version: 3                           # the format of this file
name: slew                                  # the name of the run
duration: 400 s                             # how long the flight lasts
epoch: 2000-03-20T07:26:00                  # an equinox, which puts the Sun along x

timers:                                     # the times of samples
  sample_period: 0.2 s                      # T_s, between decisions

vehicle:                                    # the rigid body
  mass: 12 kg                               # it plays no part in a turn
  inertia: [0.167152, 0.125940, 0.061212]   # the moments about x, y and z (kg m2)
  attitude: [0.5, 0.5, 0.5, 0.5]            # the true start: [x, y, z, w], body to inertial
  disturbance_torque: 1.00355e-5 Nm         # the bound on every other torque
  wheels:                                   # a tetrahedron
    - axis: [0, 0, -1]                      # in body axes
      torque_limit: 7.0e-4 Nm               # of its motor
      momentum_limit: 0.01082 Nms           # 6000 rpm
    - axis: [0, -0.942809, 0.333333]        # the second
      torque_limit: 7.0e-4 Nm               # of its motor
      momentum_limit: 0.01082 Nms           # 6000 rpm
    - axis: [0.816497, 0.471405, 0.333333]  # the third
      torque_limit: 7.0e-4 Nm               # of its motor
      momentum_limit: 0.01082 Nms           # 6000 rpm
    - axis: [-0.816497, 0.471405, 0.333333] # the fourth
      torque_limit: 7.0e-4 Nm               # of its motor
      momentum_limit: 0.01082 Nms           # 6000 rpm
  star_tracker:                             # the fixes of the attitude; there is no gyro
    interval: 0.2 s                         # the longest time between them
    angle_limit: 0.01 deg                   # the bound on a fix's angle
    rate_limit: 0.002 deg/s                 # and on its rate

attitude:                                   # its constraints and guidance
  constraints:                              # what must hold
    - name: first                           # the instrument that is to be pointed
      kind: keep_out_cone                   # or keep_in_cone
      boresight: [1, 1, 1]                  # in body axes
      towards: sun                          # or earth, target; or give a direction
      half_angle: 45 deg                    # of the cone
    - name: second                          # the other instrument
      kind: keep_out_cone                   # the same cone
      boresight: [-0.866025, 0.5, 0]        # in body axes
      towards: sun                          # its axis
      half_angle: 45 deg                    # of the cone
    - name: energy                          # how fast it may turn
      kind: rate_limit                      # on the rate in body axes
      limit: 1 deg/s                        # about x, the major axis
      energy: true                          # and any other turn of no more energy
  guidance:                                 # what proposes torques
    law: planner                            # or torque, hostile, none
    point:                                  # or give a quaternion as the goal
      boresight: [1, 1, 1]                  # the first instrument
      direction: [0, -1, -1]                # in inertial axes
    tolerance: 0.1 deg                      # settled, within this

plant:                                      # the simulated world
  disturbance: random                       # or adversarial: every error at its worst
