"""Every key of a scenario, as pydantic models.

Validation, defaults, suggestions, the written comments and the JSON Schema all come from here.
"""

from rit_cbf.scenario.schema.settings import FORMAT_VERSION, Settings

__all__ = ["FORMAT_VERSION", "Settings"]
