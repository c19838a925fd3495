"""Whether each engine ran, and trusts what it found."""

from collections.abc import Iterator

from compare.comparison import PendingCheck
from compare.evidence import Evidence
from compare.lowest_states import best_known
from compare.result import Doubted
from spinmodel.torus import size_label

RESUME = "Repeat the command to go on."


def tensor_network(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck("tn-status", "The energy is certified, and every contraction is ok.")
    if not (tn := evidence.tn):
        return _absent(pending, evidence, "tn")
    if tn.partial:
        done = len({point.T for point in tn.thermal} & set(tn.temperatures))
        count = f", at {done} of {len(set(tn.temperatures))} temperatures" * bool(tn.temperatures)
        pending.doubts.append(f"The contraction has not finished{count}. {RESUME}")
    if evidence.ground_state and not tn.energy.certified:
        upper = f"{float(best.energy):.8g}" if (best := best_known(evidence)) else "no upper bound"
        pending.doubts.append(
            f"The energy lies between {float(evidence.lower or 0):.8g} and {upper}: "
            f"{tn.energy.reason or 'raise [tn] max_cluster_spins'}."
        )
    elif tn.entropy and not tn.entropy.ok:
        pending.doubts.append(f"The entropy is not trusted: {tn.entropy.reason}.")
    if (allowed := tn.allowed_entropy) and not allowed.ok:
        pending.doubts.append(
            f"The entropy of the allowed states is not trusted: {allowed.reason}."
        )
    for point in tn.thermal if tn.temperatures else ():
        if doubted := point.doubted:
            pending.doubts.append(f"T = {point.T:.4g} is not trusted: {doubted[0].reason}.")
    if not evidence.ground_state:
        if not (tn.contracted or tn.partial):
            pending.doubts.append("Nothing was contracted. Run `tileworm tn` into the folder.")
        pending.passed = f"The contraction is ok at the {len(tn.temperatures)} temperatures listed."
        return pending
    pending.passed = f"Energy {tn.energy.lower}, certified, from {tn.tiles} tiles"
    pending.passed += f"; entropy {tn.entropy}." if tn.entropy else "; not contracted."
    return pending


def monte_carlo(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "mc-status", "The sampler's own diagnostics accept its entropies, e(T) and c(T)."
    )
    if not evidence.mc:
        return _absent(pending, evidence, "mc")
    if evidence.mc.partial:
        count = f"{len(evidence.mc.sizes)} of {len(evidence.mc.settings.sizes or ())}"
        pending.doubts.append(f"The sampler has not finished; {count} sizes are done. {RESUME}")
    for size in evidence.sizes():
        if doubted := size.mc.doubted if evidence.ground_state else size.mc.doubted_curves:
            count = f"{len(doubted)} estimates are not trusted"
            pending.doubts.append(f"{size.label}: {count}: {doubted[0].reason}.")
    thermal = evidence.mc.temperatures or evidence.mc.measure.transitions
    cold = evidence.ground_state and any(size.doubted for size in evidence.mc.sizes)
    if cold and thermal and not any(size.doubted_curves for size in evidence.mc.sizes):
        pending.caveats.append(
            "The sampler doubts only the ground state; [measure] ground_state = false omits that."
        )
    tori = ", ".join(size.label for size in evidence.sizes())
    pending.passed = f"{'S, ' * evidence.ground_state}e and c are ok on {tori}."
    return pending


def doubted_unasked(evidence: Evidence) -> Iterator[Doubted]:
    """List the default temperatures and the large tori that their engine does not trust."""
    tn = evidence.tn
    for point in tn.thermal if tn and not tn.temperatures else ():
        if doubted := point.doubted:
            yield Doubted(subject=f"T = {point.T:.4g}", reason=doubted[0].reason or "")
    unused = (
        {torus.size: torus.reason for torus in evidence.limit.left_out} if evidence.limit else {}
    )
    for size in evidence.limit_sizes():
        reasons = (unused.get(size.mc.size), *(estimate.reason for estimate in size.mc.doubted))
        if reason := next(filter(None, reasons), None):
            yield Doubted(subject=f"the {size.label} torus", reason=reason)
    for torus in evidence.mc.transitions_left_out if evidence.mc else ():
        subject = f"the {size_label(torus.size)} torus for transitions"
        yield Doubted(subject=subject, reason=torus.reason)


def _absent(pending: PendingCheck, evidence: Evidence, engine: str) -> PendingCheck:
    if evidence.baseline:  # a regression check of one engine is a real comparison
        pending.left_out.append(f"there is no {engine}.json")
    else:
        pending.doubts.append(
            f"There is no {engine}.json. Run `tileworm {engine}` into the folder."
        )
    return pending
