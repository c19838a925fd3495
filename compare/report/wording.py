"""Models and numbers are put into words here."""

import math
from fractions import Fraction

from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input.model import Model
from spinmodel.record import write_exact

DIGITS = 8
"""A fraction's decimal, or an entry of a table, has at most so many."""
TERMS_NAMED = 4
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def lattice_and_spins(model: Model) -> str:
    spins = f"{model.interaction.capitalize()} spins with {model.states} states"
    if model.interaction == "ising":
        spins = f"s = {', '.join(str(write_exact(s)) for s in model.values or ()) or '±1'}"
    if model.moments:
        spins += (
            " times the local ⟨111⟩ axis μ" if model.moments == "local" else " times a moment μ"
        )
    sites = f"{model.cell_sites} site{'s' * (model.cell_sites > 1)} a cell"
    return f"{(model.lattice.name or 'custom').capitalize()} lattice, {sites}; {spins}"


def hamiltonian(model: Model) -> str:
    """Write H with the symbols of the job's keys, and then their values. Σₙ is over shell n."""
    one, pair = {
        "ising": ("s", "s s′"),
        "potts": ("δ(s, 0)", "δ(s, s′)"),
        "clock": ("cos θ", "cos(θ − θ′)"),
    }[model.interaction]
    terms, values = [], []
    for number, typed in enumerate(model.J, start=1):
        n = str(number).translate(_SUBSCRIPTS)
        if isinstance(typed, tuple):
            terms.append(f"+ Σ{n} J{n} {pair}")
            values.append(f"J{n} = {coupling(model, typed)} by class")
        elif typed:
            terms.append(f"+ J{n} Σ{n} {pair}")
            values.append(f"J{n} = {coupling(model, typed)}")
    field = "− Σ h·μ s" if model.moments else f"− h Σ {one}"
    for name, typed, term in (("h", model.h, field), ("D", model.D, "+ D Σ s²")):
        if typed:
            terms.append(term)
            values.append(f"{name} = {coupling(model, typed)}")
    if model.terms:
        terms.append(f"+ {len(model.terms)} listed term{'s' * (len(model.terms) > 1)} a cell")
        kinds = dict.fromkeys(
            f"{coupling(model, term.J)}{' × a table' * bool(term.table)} on {len(term.sites)} sites"
            for term in model.terms
        )
        values += [*kinds][:TERMS_NAMED] + ["…"] * (len(kinds) > TERMS_NAMED)
    return f"H = {' '.join(terms).removeprefix('+ ')}, with {', '.join(values)}"


def coupling(model: Model, typed: Fraction | str | tuple[Fraction | str, ...]) -> str:
    """A coupling that names a parameter is followed by its value."""
    if isinstance(typed, tuple):
        return f"({', '.join(coupling(model, each) for each in typed)})"
    value = str(model.parameters.value(typed))
    name = f"{typed} = " if isinstance(typed, str) and typed != value else ""
    return name + value.replace("inf", "∞")


def with_decimal(number: Fraction | float) -> str:
    """A fraction that is too long to read, as those of irrational energies are, is left out."""
    decimal = f"{float(number):.{DIGITS}g}"
    is_fraction = (
        isinstance(number, Fraction) and str(number) != decimal and len(str(number)) <= 3 * DIGITS
    )
    return f"{number} = {decimal}" if is_fraction else decimal


def has_meaning(estimate: Estimate) -> bool:
    """A doubted number tells nothing if its error is unknown, or larger than it is itself."""
    value, error = estimate.value, estimate.error
    return estimate.ok or (value is not None and error is not None and error <= abs(value))


def possible_entropy(model: Hamiltonian, entropy: Estimate) -> Estimate:
    """Take its value from a doubted entropy that no model could have."""
    possible = has_meaning(entropy) and 0 <= (entropy.value or 0) <= math.log(model.states)
    return entropy if entropy.ok or possible else Estimate.of(None, None, entropy.reason)


def marked(estimate: Estimate) -> str:
    if estimate.ok:
        return str(estimate)
    return f"{estimate} (inconclusive)" if has_meaning(estimate) else "inconclusive"


def concise(estimate: Estimate | None) -> str:
    """Give the error in units of the last digit, as in 0.2142(13). A ? marks a doubt."""
    if not (estimate and has_meaning(estimate)):
        return "?" if estimate else ""
    value, error, doubt = estimate.value or 0.0, estimate.error or 0.0, "" if estimate.ok else "?"
    if not error:
        return f"{value:.{DIGITS}g}{doubt}"
    magnitude = math.floor(math.log10(max(abs(value), error)))
    exponent = magnitude if abs(magnitude) > DIGITS // 2 else 0
    decimals = max(0, min(1 - math.floor(math.log10(error)), DIGITS - 1 - magnitude) + exponent)
    value, error = value / 10.0**exponent, error / 10.0**exponent
    last = math.ceil(round(error * 10**decimals, 2)) or 1
    return f"{value:z.{decimals}f}({last}){f'e{exponent}' * bool(exponent)}{doubt}"
