"""Hypothesis profiles: `ci` is seeded and quick; `HYPOTHESIS_PROFILE=thorough` digs deeper."""

import os

from hypothesis import HealthCheck, settings

# QDK would report its use to Microsoft, from the moment that it is imported.
os.environ["QDK_PYTHON_TELEMETRY"] = "none"

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("ci", max_examples=40, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=5000, derandomize=False, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "ci"))
