"""The offline conditions, Definitions 1 and 2, and the longest T_M (docs/certify.md)."""

from rit_cbf.certification.certificate import Certificate, certify
from rit_cbf.certification.findings import Finding, Standing
from rit_cbf.certification.flyable import scenario_from_state

__all__ = ["Certificate", "Finding", "Standing", "certify", "scenario_from_state"]
