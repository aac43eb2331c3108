"""Life-time analysis of accelerated ageing data. `__all__` is agewatch's public Python API.

Names resolve on first use, so that importing this package does not import SciPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from agewatch.analysis.data import AgeingData, MethodOptions, Threshold
    from agewatch.analysis.decisions.advice import advise
    from agewatch.analysis.decisions.field_sample import quick_test
    from agewatch.analysis.decisions.indicators import rank_indicators
    from agewatch.analysis.decisions.life import Coefficients, fit_for_profile
    from agewatch.analysis.decisions.plan import plan_study
    from agewatch.analysis.decisions.profile import Exposure
    from agewatch.analysis.decisions.regime import Layer, Liquids, design_regime
    from agewatch.analysis.decisions.verification import Response, verify_product
    from agewatch.analysis.decisions.wish import Wish
    from agewatch.analysis.fitting import compare, fit
    from agewatch.analysis.methods import METHODS
    from agewatch.analysis.result import CannotFitError, Check, Estimate, Fit, Suspect
    from agewatch.analysis.sweep import Superposition, superpose

__all__ = [
    "METHODS",
    "AgeingData",
    "CannotFitError",
    "Check",
    "Coefficients",
    "Estimate",
    "Exposure",
    "Fit",
    "Layer",
    "Liquids",
    "MethodOptions",
    "Response",
    "Superposition",
    "Suspect",
    "Threshold",
    "Wish",
    "advise",
    "compare",
    "design_regime",
    "fit",
    "fit_for_profile",
    "plan_study",
    "quick_test",
    "rank_indicators",
    "superpose",
    "verify_product",
]

_EXPORTS = {
    "data": ("AgeingData", "MethodOptions", "Threshold"),
    "decisions.advice": ("advise",),
    "decisions.field_sample": ("quick_test",),
    "decisions.indicators": ("rank_indicators",),
    "decisions.life": ("Coefficients", "fit_for_profile"),
    "decisions.plan": ("plan_study",),
    "decisions.profile": ("Exposure",),
    "decisions.regime": ("Layer", "Liquids", "design_regime"),
    "decisions.verification": ("Response", "verify_product"),
    "decisions.wish": ("Wish",),
    "fitting": ("compare", "fit"),
    "methods": ("METHODS",),
    "result": ("CannotFitError", "Check", "Estimate", "Fit", "Suspect"),
    "sweep": ("Superposition", "superpose"),
}


def __getattr__(name: str) -> object:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
