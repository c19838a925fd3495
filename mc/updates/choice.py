"""Which updates run on a model, and why the others do not."""

from typing import NamedTuple, get_args

from mc.energy import SCALE_GAP, scale_gap
from mc.settings import McSettings, UpdateName
from mc.updates.planar import planar_graph
from spinmodel.errors import InputError
from spinmodel.lattice import Site
from spinmodel.model import Model

LARGEST_PLAQUETTE = 8
"""Sites. A larger ring is almost never free to flip, and costs the most to try."""


class Choice(NamedTuple):
    updates: tuple[str, ...]
    notes: tuple[str, ...]
    """Why an update that was asked for, or the worm by default, is left out; and warnings."""


def obstacles(model: Model) -> dict[str, str]:
    """The updates that do not apply to `model`, each with the reason."""
    found = {}
    if model.interaction != "ising":
        found["worm"] = found["plaquette"] = "it needs Ising spins"
    elif planar_graph(model.lattice) is None:
        found["worm"] = found["plaquette"] = "the nearest neighbours make no planar network"
    elif not plaquettes(model):
        found["plaquette"] = f"every plaquette has more than {LARGEST_PLAQUETTE} sites"
    if scale_gap(model)[1] == 1:
        found["detour"] = f"no couplings are {SCALE_GAP} times weaker than the rest"
    return found


def plaquettes(model: Model) -> list[list[Site]]:
    graph = planar_graph(model.lattice)
    return [ring for ring in graph.plaquettes if len(ring) <= LARGEST_PLAQUETTE] if graph else []


def choose_updates(model: Model, settings: McSettings) -> Choice:
    """Raises `InputError` if what is left cannot reach every state."""
    wanted = [name for name in get_args(UpdateName) if name in (settings.updates or [name])]
    barred = obstacles(model)
    updates = tuple(name for name in wanted if name not in barred)
    notes = tuple(
        f"{name} does not apply: {reason}"
        for name, reason in barred.items()
        if name in (settings.updates or ["worm"])
    )
    if not {"flip", "worm"} & set(updates):
        cause = "".join(f" ({note})" for note in notes)
        raise InputError(f'mc.updates: these cannot reach every state{cause}; add "flip"')
    if "detour" in updates and "swap" not in updates:
        raise InputError('mc.updates: "detour" works by swaps; add "swap"')
    if "detour" not in updates and "detour" not in barred:
        notes += ("without the detour, families of ground states can be missed with no sign",)
    return Choice(updates, notes)
