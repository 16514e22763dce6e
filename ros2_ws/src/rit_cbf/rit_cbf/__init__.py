"""A safety filter for spacecraft with rare navigation fixes and dwell times."""
