"""What the tensor network will cost, roughly and without finding the tiles."""

from spinmodel.errors import InputError
from spinmodel.model import Model
from tn.settings import DEFAULT_CHI, TnSettings

TILES_SECONDS, ENTROPY_SECONDS, TEMPERATURE_SECONDS = 2.0, 20.0, 10.0
"""Typical of a critical model on a 2025 server core; one with a gap takes a tenth."""

BASE_BYTES = 400_000_000
TYPICAL_LABELS = 4
BOUNDARY_COPIES = 120
"""Tensors of a boundary's size held at once: the Krylov basis, and every rung's checkpoint."""


def estimate_cost(model: Model, settings: TnSettings, contract: bool) -> tuple[float, int]:
    """CPU seconds and bytes, if chi is used up; each within a factor of about five."""
    if not contract:
        return TILES_SECONDS, BASE_BYTES
    ratio = max(settings.chi / DEFAULT_CHI, 0.5)
    thermal = len(settings.temperatures) * TEMPERATURE_SECONDS * max(ratio, 1) ** 3
    memory = contraction_bytes(settings, max(TYPICAL_LABELS, model.states))
    return TILES_SECONDS + ENTROPY_SECONDS * ratio**3 + thermal, memory


def contraction_bytes(settings: TnSettings, labels: int) -> int:
    """For bonds of this many labels. CTMRG also holds four enlarged corners, and their copies."""
    corners = 8 * labels**2 if settings.method == "ctmrg" else 3 * labels**2
    return BASE_BYTES + 8 * settings.chi**2 * (BOUNDARY_COPIES * labels + corners)


def check_memory(settings: TnSettings, labels: int, available: int) -> None:
    """Up to the default chi, the limit on work ends a climb long before memory does."""
    needed = contraction_bytes(settings, labels)
    if settings.chi > DEFAULT_CHI and needed > available:
        raise InputError(
            f"tn.chi: {settings.chi} on a bond of {labels} needs about {needed / 1e9:.3g} GB of "
            f"memory, and there are {available / 1e9:.3g} GB; choose a smaller one"
        )
