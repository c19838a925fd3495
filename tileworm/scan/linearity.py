"""How the energy of a state depends on a scan's axis. Proofs of boundaries need a straight line."""

from contextlib import suppress
from fractions import Fraction

from pydantic import ValidationError

from spinmodel.input.model import Model
from spinmodel.input.parameters import split_multiple
from tileworm.scan.grid import Scan


def reference_models(scan: Scan) -> dict[Fraction, Model] | str:
    """Return two models on the one axis, which fix each state's line, or why there is no line."""
    uses = _uses(scan)
    for n in range(len(scan.model.terms)):
        if {f"terms[{n}].J", f"terms[{n}].table"} <= uses.keys():
            return (
                f"{scan.axes[0].name} multiplies itself in terms[{n}], so the energy need not be "
                "concave in it; give the product a parameter of its own, and vary that"
            )
    values, models = scan.axes[0].values, {}
    for x in (values[-1], values[0], *map(Fraction, (1, 2, 3))):
        with suppress(ValidationError):
            models[x] = scan.model_at([x])
        if len(models) == 2:
            if len({model.compiled.infinite for model in models.values()}) > 1:
                return f"{scan.axes[0].name} multiplies inf, so it changes the allowed states"
            if all(model.compiled.rational for model in models.values()):
                return models
            return "these clock energies are irrational, so the boundaries are no fractions"
    return f"the model is not valid along {scan.axes[0].name}; see the points' reasons"


def field_per_unit(scan: Scan) -> Fraction | None:
    """Return dh/dx if the one axis x changes the field h and nothing else."""
    uses = _uses(scan)
    if scan.model.moments:  # the field then couples to something other than Σ s
        return None
    if uses.keys() == {"h"}:
        return uses["h"]
    return Fraction(1) if scan.axes[0].name == "h" and not uses else None


def _uses(scan: Scan) -> dict[str, Fraction]:
    """Give the key of each coupling that is a multiple of the axis, with the factor."""
    typed = scan.model.typed_couplings()
    multiples = ((key, *split_multiple(text)) for key, text in typed if isinstance(text, str))
    name = scan.axes[0].name.casefold()
    return {key: factor for key, factor, parameter in multiples if parameter.casefold() == name}
