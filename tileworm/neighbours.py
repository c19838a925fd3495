"""`tn`, `mc` and `compare` are likely names for a user's own scripts, which would hide ours."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

PACKAGES = ("spinmodel", "tn", "mc", "compare")
HOME = Path(__file__).resolve().parent.parent


def claim_names() -> None:
    """Import the packages beside this one, whatever else is on the path. For our own process."""
    for name in PACKAGES:
        spec = PathFinder.find_spec(name, [str(HOME)])
        if name not in sys.modules and spec and spec.loader:
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])


def require_names() -> None:
    """In a user's process their file has as good a claim to the name, so only point it out."""
    for name in PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != HOME / name:
            raise ImportError(f"{spec.origin} hides Tileworm's package '{name}'; rename that file")
