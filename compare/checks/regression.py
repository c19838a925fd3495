"""Today's results against an earlier folder's. Only the baseline's JSON files are read."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from compare.checks.entropy import METHODS, sampled_resolution
from compare.checks.order import order_at
from compare.checks.transitions import Search, held_together
from compare.comparison import Comparison, Operand, PendingCheck, bounded, exact, sampled, truth
from compare.evidence import Evidence, Sampled
from compare.lowest_states import energy_row, lowest
from compare.measurements import (
    Measurement,
    compared,
    of_exact_torus,
    of_ladder,
    of_plane,
    row,
    sampled_like,
    states,
)
from compare.quantities import BY_DISTANCE, CURVES, FACTOR, ORDER
from compare.thresholds import PEAKS_COMPARED, ROUNDING
from compare.window import sampled_limit
from mc.result import Limit, SizeResult
from spinmodel import resolution
from spinmodel.torus import normal_form, size_label
from tn.result import TnResult

JOINED = (*CURVES, FACTOR, BY_DISTANCE)
"""These are held to the baseline's wherever both folders have them."""


def baseline(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "baseline",
        "Exact results equal the baseline's, and estimates agree with it within both errors.",
        if_below="A result moved. Compare the settings and versions in the two folders; if the new "
        "value is the right one, store it as the baseline.",
    )
    if not (old := evidence.baseline):
        return pending
    pending.cross_check = old.mc is not None or evidence.mc is None
    missing = [name for name in ("tn", "mc") if getattr(old, name) and not getattr(evidence, name)]
    if old.tn and evidence.tn:
        pending.comparisons += _network(evidence, evidence.tn, old.tn, missing)
        plane = of_plane(evidence, JOINED), of_plane(old, JOINED)
        pending.comparisons += compared(evidence, "plane", *plane)
    sizes = {normal_form(size.mc.size): size for size in evidence.sizes()}
    for size in old.sizes() if evidence.mc else ():
        if new := sizes.get(normal_form(size.mc.size)):
            coldest = 0 if evidence.ground_state else new.mc.thermal[0].T
            references = [each for each in of_ladder(old, size, JOINED) if coldest <= each.T]
            pending.comparisons += _sampler(evidence, new, size.mc, references)
        else:
            missing.append(f"samples on {size.label}")
    for now, then in ((evidence.tn, old.tn), (evidence.mc, old.mc)):
        if (search := Search.of(now)) and (before := Search.of(then)):
            name = f"the baseline's {before.name.removeprefix('the ')}"
            held_together(pending, search, before._replace(name=name), f"{search.name[4:]}'s ")
    if old.limit and evidence.limit:
        pending.comparisons.append(
            Comparison(
                "sampled limit",
                _limit(evidence, evidence.limit),
                _limit(old, old.limit),
                weight="optional",
            )
        )
    elif (
        old.limit and old.limit.entropy.ok and evidence.mc and evidence.ground_state
    ):  # `mc` alone samples none
        pending.left_out.append("the baseline has a sampled limit, and this folder has none")
    if old.ground_state and not evidence.ground_state:
        pending.left_out.append("the baseline has a ground state, and this job asks for none")
    if not (missing or pending.comparisons):
        missing.append("all of its temperatures")
    if missing:
        pending.doubts.append(
            f"The baseline has results that are missing here: {', '.join(missing)}. "
            "Compute them, or renew the baseline."
        )
    # What the baseline itself did not trust holds today's result to nothing.
    pending.comparisons = [
        replace(c, weight="shown") if c.reference.doubt else c for c in pending.comparisons
    ]
    return pending


def _limit(evidence: Evidence, limit: Limit) -> Operand:
    """A limit has both kinds of error. Without a tensor network, its own status has to do."""
    entropy = (sampled_limit(evidence) if evidence.tn else None) or limit.entropy
    return replace(sampled(entropy), sigma=limit.statistical_error, bound=limit.systematic_error)


def _network(
    evidence: Evidence, new: TnResult, old: TnResult, missing: list[str]
) -> Iterator[Comparison]:
    if evidence.ground_state:
        yield from _ground_state(evidence, new, old, missing)
    if new.allowed_entropy and old.allowed_entropy:
        both = bounded(new.allowed_entropy), bounded(old.allowed_entropy)
        yield Comparison("allowed entropy", *both)
    yield from _order(evidence, new, old)
    # Only those that the job named are missed: `run` adds a few of its own, and `tn` does not.
    named = {point.T for point in old.thermal} & set(old.temperatures)
    missing += [f"T = {T:g}" for T in sorted(named - {point.T for point in new.thermal})]
    tori = {normal_form(torus.size): torus for torus in new.tori}
    same_tiles = old.energy.certified or sorted(new.cluster) == sorted(old.cluster)
    for before in old.tori:
        name, now = size_label(before.size), tori.get(normal_form(before.size))
        yield from compared(evidence, name, *(of_exact_torus(t, JOINED) for t in (now, before)))
        if before.tilings is None or not (same_tiles and evidence.ground_state):
            continue
        if now and now.tilings is not None:
            yield Comparison(f"{name} tilings", exact(now.tilings), exact(before.tilings))
        else:
            missing.append(f"tilings of {name}")


def _ground_state(
    evidence: Evidence, new: TnResult, old: TnResult, missing: list[str]
) -> Iterator[Comparison]:
    slack = new.energy.tolerance + old.energy.tolerance
    same_cluster = sorted(new.cluster) == sorted(old.cluster)
    # Tiles, and a bound that is not met, belong to a cluster rather than to the model.
    bounds = exact(Fraction(new.energy.lower)), exact(Fraction(old.energy.lower))
    if old.energy.certified or same_cluster:
        yield Comparison("energy bound", *bounds, slack=slack)
    if old.energy.certified:
        yield Comparison("energy certified", truth(new.energy.certified), truth(True))
    for key in ("tiles", "bond_dimension"):
        pair = Comparison(key.replace("_", " "), exact(getattr(new, key)), exact(getattr(old, key)))
        yield pair if same_cluster else replace(pair, weight="shown")
    if old.entropy and new.entropy:
        finest = resolution.entropy(evidence.model, old.entropy.value)
        yield Comparison("entropy", bounded(new.entropy), bounded(old.entropy), resolution=finest)
    elif old.entropy:
        missing.append("the entropy")
    if new.central_charge and old.central_charge:
        charges = bounded(new.central_charge), bounded(old.central_charge)
        yield Comparison("central charge", *charges, weight="optional")


def _order(evidence: Evidence, new: TnResult, old: TnResult) -> Iterator[Comparison]:
    """The sampler's list of peaks depends on its other tori, so only the contraction's counts."""
    earlier = {T: state.structure for T, state in states(old).items()}
    for T, state in states(new).items():
        if not ((now := state.structure) and (then := earlier.get(T))):
            continue
        peaks = (*now.bragg_peaks[:PEAKS_COMPARED], *then.bragg_peaks[:PEAKS_COMPARED])
        for wavevector in dict.fromkeys(peak.wavevector for peak in peaks):
            found, before = (order_at(evidence.model, each, wavevector) for each in (now, then))
            if found and before:
                reference = Measurement("tn", None, T, ORDER, wavevector, before)
                yield row(evidence, "plane", bounded(found), reference)


def _sampler(
    evidence: Evidence, size: Sampled, old: SizeResult, references: list[Measurement]
) -> Iterator[Comparison]:
    new, where = size.mc, size.label
    if evidence.ground_state:
        yield energy_row(evidence, size, lowest(new), lowest(old))
    for method, name in METHODS.items() if evidence.ground_state else ():
        now, before = getattr(new.entropy, method), getattr(old.entropy, method)
        yield Comparison(
            f"{where} entropy by {name}",
            sampled(now),
            sampled(before),
            slack=ROUNDING,
            resolution=sampled_resolution(evidence, before.value, method, method),
        )
    if new.allowed_entropy and old.allowed_entropy:
        both = sampled(new.allowed_entropy), sampled(old.allowed_entropy)
        yield Comparison(f"{where} allowed entropy", *both, slack=ROUNDING)
    if list(states(new)) == list(states(old)):
        found = of_ladder(evidence, size, JOINED)
    else:
        found = list(sampled_like(evidence, size, references))
    yield from compared(evidence, f"{where} sampled", found, references)
