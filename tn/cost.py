"""What the tensor network will cost, roughly, judged from the tiles of the smallest clusters."""

from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import NOTHING_MORE, Measure
from spinmodel.monitor import Monitor
from tn.exact.cylinders import has_converged, leading_entropies
from tn.execution.budget import SECOND, Work
from tn.ground.space import is_determined
from tn.network.sparse import SparseTensor
from tn.network.tile_tensor import thermal_labels, tile_tensor
from tn.peps.sweep import affordable_bonds, corner_entries, operations
from tn.sectors.zero_entropy import has_no_entropy
from tn.settings import DEFAULT_CHI, TnSettings
from tn.tiles.search import certified_tile_sets, clusters_to_try, require_allowed_state

QUICK_CLUSTER_SPINS = 12
QUICK_CYLINDERS = 0.05 * SECOND

TILES_SECONDS, LARGE_CLUSTER_SECONDS = 2.0, 15.0
GAPPED_SECONDS, CRITICAL_SECONDS, SECONDS_PER_THERMAL_LABEL = 2.0, 20.0, 0.4
"""These are typical of a 2025 server core, at the default χ."""

BASE_BYTES = 100_000_000
SECTOR_LABELS = 8
"""A reduced sector seldom has wider bonds than this."""
SURVEY_BYTES = 300_000_000
BOUNDARY_COPIES = 120
"""So many tensors of a boundary's size are held at once: the Krylov basis, and every χ point."""
CORNER_COPIES = 8
"""So many enlarged corners of a plane between two PEPS are held at once."""
THERMAL_PEPS_WORK = 2
"""A temperature takes three contractions, of which the later ones start from the first."""


def estimate_cost(
    model: Hamiltonian, settings: TnSettings, contract: bool, measure: Measure = NOTHING_MORE
) -> tuple[float, int]:
    """Return CPU seconds and bytes, each within a factor of about five."""
    require_allowed_state(model, settings, Monitor())
    smallest = min(clusters_to_try(model, settings), key=len)
    spins = min(settings.max_cluster_spins, max(QUICK_CLUSTER_SPINS, len(smallest)))
    quick = settings.model_copy(update={"max_cluster_spins": spins})
    tile_set = next(certified_tile_sets(model, quick, Monitor()), None)
    seconds = TILES_SECONDS if tile_set else LARGE_CLUSTER_SECONDS
    if not contract:
        return seconds, BASE_BYTES
    if model.dimension == 3:
        thermal = len(measure.temperatures_with(settings.temperatures)) * THERMAL_PEPS_WORK
        widths = [(thermal, thermal_labels(model, smallest))]
        if measure.ground_state and not (tile_set and is_determined(tile_set)):
            widths.append((1, tile_set.bond_dimension if tile_set else widths[0][1]))
        for times, width in widths:
            bonds = affordable_bonds((width,) * 3, 1, settings)
            seconds += times * sum(operations((width,) * 3, bond) for bond in bonds) / SECOND
        return seconds, BASE_BYTES + max(peps_bytes(settings, width) for _, width in widths)
    growth = max(settings.chi / DEFAULT_CHI, 0.5) ** 3
    per_temperature = SECONDS_PER_THERMAL_LABEL * thermal_labels(model, smallest) * max(growth, 1)
    seconds += len(measure.temperatures_with(settings.temperatures)) * per_temperature
    if not measure.ground_state:
        return seconds, BASE_BYTES + contraction_bytes(settings, SECTOR_LABELS)
    if tile_set:
        tensor = SparseTensor.of(tile_tensor(tile_set))
        if has_no_entropy(tensor, Work()):
            return seconds, BASE_BYTES
        if has_converged(list(leading_entropies(tensor, QUICK_CYLINDERS, Work()).values())):
            return seconds + GAPPED_SECONDS, BASE_BYTES
    labels = min(tile_set.bond_dimension, SECTOR_LABELS) if tile_set else SECTOR_LABELS
    memory = BASE_BYTES + SURVEY_BYTES + contraction_bytes(settings, labels)
    return seconds + CRITICAL_SECONDS * growth, memory


def contraction_bytes(settings: TnSettings, labels: int) -> int:
    """Return the memory of the boundaries, and of CTMRG's enlarged corners, on bonds this wide."""
    corners = 8 * labels**2 if settings.method == "ctmrg" else 3 * labels**2
    return 8 * settings.chi**2 * (BOUNDARY_COPIES * labels + corners)


def peps_bytes(settings: TnSettings, labels: int) -> int:
    """Return the memory of the largest D that the budgets allow, in three dimensions."""
    bond = max(affordable_bonds((labels,) * 3, 1, settings), default=1)
    return 8 * CORNER_COPIES * corner_entries((labels,) * 3, bond)


def check_memory(settings: TnSettings, labels: int, available: int, dimension: int = 2) -> None:
    """Refuse a χ that cannot fit. Up to the default, the work budget ends a sweep long before."""
    needed = BASE_BYTES + (contraction_bytes if dimension == 2 else peps_bytes)(settings, labels)
    if settings.chi > DEFAULT_CHI and needed > available:
        raise InputError(
            f"tn.chi: {settings.chi} on a bond of {labels} needs about {needed / 1e9:.3g} GB of "
            f"memory, and there are {available / 1e9:.3g} GB; choose a smaller one"
        )
