"""The sampler alone cannot prove that no state is allowed, so the tiles are asked first."""

import warnings
from contextlib import suppress

from spinmodel.errors import InputError
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus, size_label
from tileworm.job import Job


def warn_of_unfit_sizes(job: Job, monitor: Monitor) -> None:
    """Refuse a model that has no allowed state, and name each of `mc.sizes` that holds none."""
    if not (model := job.model.compiled).constraint:
        return
    from tn.thresholds import TORUS_WORK
    from tn.tiles.backtracking import Fit, lay_tiles, tile_masks
    from tn.tiles.search import find_tiles, require_allowed_state

    require_allowed_state(model, job.tn, monitor)
    with suppress(InputError):  # the sampler also serves models that no cluster holds
        allowed = find_tiles(model.infinite, job.tn, monitor)
        masks = tile_masks(allowed.tiles, model.states)
        for size in (job.mc.sizes or ()) if allowed.certified else ():
            clusters = Torus.of(model, size).placements(allowed.sites)
            if lay_tiles(masks, clusters, TORUS_WORK).fit == Fit.IMPOSSIBLE:
                warnings.warn(
                    f"mc.sizes: the torus {size_label(size)} holds no allowed state, so its "
                    "samples are not of this model; leave mc.sizes out to get tori that fit",
                    stacklevel=1,
                )
