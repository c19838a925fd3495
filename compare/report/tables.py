"""The results as CSV tables, by file name."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from compare.checks.transitions import Search
from compare.evidence import Evidence
from compare.measurements import measured, stored
from compare.quantities import BY_DISTANCE, CURVES, FACTOR, ORDER, Quantity
from compare.report import scattering
from compare.report.text import csv_bytes
from compare.result import Report
from compare.window import sampled_limit
from spinmodel.estimate import Estimate
from spinmodel.store import FORMAT
from spinmodel.torus import Size, size_label

Cells = tuple[Any, ...]


def tables(evidence: Evidence, report: Report) -> dict[str, bytes]:
    numbers = ("found", "found_error", "relation", "reference", "reference_error", "allowed")
    where, estimate = ("engine", "size", "T"), ("value", "error", "status")
    dimension = evidence.model.dimension
    q, cartesian = ("q1", "q2", "q3")[:dimension], ("qx", "qy", "qz")[:dimension]
    made: dict[str, tuple[Cells, Iterable[Cells]]] = {
        "checks": (("check", "verdict", "label", *numbers, "outcome"), _checks(report)),
        "entropy": (("source", "size", "sites", *estimate), _entropies(evidence, report)),
        "thermal": ((*where, "quantity", *estimate), _thermal(evidence)),
        "chi": (("method", "chi", "entropy", "correlation_length"), _convergence(evidence)),
        "ground-state": (("engine", "size", "quantity", *estimate), _ground(evidence)),
        "structure-factor": ((*where, *q, *estimate), _two_point(evidence, FACTOR)),
        "correlations": ((*where, "distance", *estimate), _two_point(evidence, BY_DISTANCE)),
        "order": ((*where, *q, *estimate), _two_point(evidence, ORDER)),
        "structure-map": ((*where, *q, *cartesian, *estimate), _maps(evidence)),
        "transitions": (("engine", "number", "kind", "quantity", *estimate), _changes(evidence)),
        "scaling": (("number", *where, "quantity", *estimate), _scaling(evidence)),
    }
    return {
        f"{name}.csv": csv_bytes((*header, "format"), [(*line, FORMAT) for line in lines])
        for name, (header, lines) in made.items()
    }


def _cells(estimate: Estimate) -> Cells:
    return estimate.value, estimate.error, estimate.status


def _plain(size: Size | None) -> str:
    return "infinite" if size is None else size_label(size).replace("×", "x")


def _checks(report: Report) -> Iterator[Cells]:
    words = {"=": "equals", "≥": "at least", "≤": "at most"}
    for check in report.checks:
        for row in check.rows:
            found = row.found.value, row.found.error
            reference = row.reference.value, row.reference.error
            start = check.name, check.verdict, row.label
            yield *start, *found, words[row.relation], *reference, row.allowed, row.outcome


def _entropies(evidence: Evidence, report: Report) -> Iterator[Cells]:
    if evidence.tn and evidence.tn.entropy:
        yield "tn", "infinite", None, *_cells(evidence.tn.entropy)
    for torus in evidence.tn.tori if evidence.tn else ():
        if torus.tilings:
            entropy = math.log(torus.tilings) / torus.sites
            yield "count", _plain(torus.size), torus.sites, entropy, 0, "ok"
    for size in (*evidence.sizes(), *evidence.limit_sizes()):
        for method, estimate in size.mc.entropy:
            yield f"{size.engine} {method}", _plain(size.mc.size), size.mc.sites, *_cells(estimate)
    if limit := sampled_limit(evidence):
        yield "limit", "infinite", None, *_cells(limit)
    for cylinders in evidence.cylinder_limits:
        source = "cylinders ({},{})".format(*cylinders.direction)
        for width, entropy in zip(cylinders.circumferences, cylinders.entropies, strict=True):
            yield source, width, None, entropy, 0, "ok"
        yield source, "infinite", None, *_cells(cylinders.entropy)
    if window := report.confirmed:
        yield "confirmed", "infinite", None, window.low + window.half_width, window.half_width, "ok"


def _thermal(evidence: Evidence) -> Iterator[Cells]:
    for each in stored(evidence, CURVES):
        if each.T:
            name = (each.quantity.column or each.quantity.symbol).format(*each.arguments)
            yield each.engine, _plain(each.size), each.T, name, *_cells(each.estimate)


def _ground(evidence: Evidence) -> Iterator[Cells]:
    for each in stored(evidence, CURVES):
        if not each.T:
            yield each.engine, _plain(each.size), each.quantity.symbol, *_cells(each.estimate)
    if evidence.tn and evidence.tn.central_charge:
        yield "tn", "infinite", "central_charge", *_cells(evidence.tn.central_charge)


def _two_point(evidence: Evidence, quantity: Quantity) -> Iterator[Cells]:
    """List what was stored, and what was reweighted for the figures."""
    found = list(stored(evidence, [quantity]))
    for T, views in scattering.views(evidence).items():
        for view in views:
            found += measured(view.engine, view.size, {T: view}, [quantity])
    for engine, size, T, _, arguments, estimate, _ in dict.fromkeys(found):
        yield engine, _plain(size), T, *map(float, arguments), *_cells(estimate)


def _maps(evidence: Evidence) -> Iterator[Cells]:
    for T, views in scattering.views(evidence).items():
        for view in views:
            if found := view.structure.map:
                where = view.engine, _plain(view.size), T
                error = None if found.error is None else float(f"{found.error:.2g}")
                status = "inconclusive" if found.reason else "ok"
                fractions, points, values = scattering.map_points(
                    evidence.model, found, evidence.plane
                )
                columns = (x.round(6).tolist() for x in (*fractions.T, *points.T))
                for *place, value in zip(*columns, values.tolist(), strict=True):
                    yield *where, *place, float(f"{value:.7g}"), error, status


def _changes(evidence: Evidence) -> Iterator[Cells]:
    for engine, search in (("tn", Search.of(evidence.tn)), ("mc", Search.of(evidence.mc))):
        for number, each in enumerate(search.found if search else (), start=1):
            for name, estimate in each:
                if isinstance(estimate, Estimate):
                    yield engine, number, each.kind, name, *_cells(estimate)


def _scaling(evidence: Evidence) -> Iterator[Cells]:
    for number, each in enumerate(evidence.mc.transitions if evidence.mc else (), start=1):
        for torus, point in ((t, p) for t in each.tori for p in t.points):
            for name, estimate in point:
                if isinstance(estimate, Estimate):
                    yield number, "mc", _plain(torus.size), point.T, name, *_cells(estimate)
    for number, found in enumerate(evidence.tn.transitions if evidence.tn else (), start=1):
        for reading in found.readings:
            for name in ("entanglement", "length"):
                yield number, "tn", "infinite", reading.T, name, getattr(reading, name), None, "ok"


def _convergence(evidence: Evidence) -> Iterator[Cells]:
    for point in evidence.tn.convergence if evidence.tn else ():
        yield point.method, point.chi, point.entropy, point.correlation_length
