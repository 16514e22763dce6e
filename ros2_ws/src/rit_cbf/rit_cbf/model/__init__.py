"""Forces, their integration, bodies, frames, the actuator and the timers."""
