"""What can be proved before a flight, and the longest T_M for it (docs/certify.md)."""

from rit_cbf.certification.assurance import Assurance
from rit_cbf.certification.certificate import Certificate, certify
from rit_cbf.certification.findings import Finding, Standing
from rit_cbf.certification.flyable import scenario_from_state

__all__ = ["Assurance", "Certificate", "Finding", "Standing", "certify", "scenario_from_state"]
