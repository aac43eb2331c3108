"""The life-time methods, one to a file. Listing them imports none.

A method is a module here whose `fit(problem)` returns a `Model` or raises `CannotFitError`.
The file gives the name: `gost_9_713.py` is `gost-9.713`.
"""

import pkgutil
import re
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, cast

from agewatch.types import InputError

if TYPE_CHECKING:
    from agewatch.analysis.model import Model
    from agewatch.analysis.problem import Problem

_MODULES = {
    re.sub(r"(?<=\d)_(?=\d)", ".", module.name).replace("_", "-"): module.name
    for module in pkgutil.iter_modules(__path__)
}
METHODS = tuple(sorted(_MODULES))


def check_method(name: str) -> None:
    if name not in _MODULES:
        raise InputError(f"there is no method {name!r}: choose from {', '.join(METHODS)}")


def load_method(name: str) -> "Callable[[Problem], Model]":
    check_method(name)
    return cast("Callable[[Problem], Model]", import_module(f"{__name__}.{_MODULES[name]}").fit)
