"""Results as the terminal shows them. Nothing printed here is read as markup."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from compare.evidence import Evidence
from compare.report import wording
from compare.report.answer import answer, window_text
from compare.report.concerns import Concern, concerns, numbers
from compare.report.text import printable
from compare.report.wording import marked
from compare.result import NOT_APPLICABLE, Check, Report
from mc.result import McResult
from spinmodel.torus import size_label
from tileworm.cli import missing
from tileworm.scan.grid import Phase, Scan
from tileworm.scan.thermal import bands
from tn.result import TnResult

PIPED_WIDTH = 160
MAX_ROWS = 20
_STYLES = {"pass": "green", "fail": "bold red", "inconclusive": "yellow", "skipped": "dim"}


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader that has seen enough, as `head` has, changes no file and no exit code."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def _console() -> Console:
    console = _Console()
    return console if console.is_terminal else _Console(width=PIPED_WIDTH)


def say(text: str, style: str = "") -> None:
    _console().print(Text(printable(text), style), soft_wrap=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        grid.add_column(Text(name), overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(str(cell)), _STYLES.get(str(cell), "")) for cell in row))
    _console().print(grid)


def verdict(word: str, text: str) -> None:
    say(f"\nVerdict: {word}. {text}", _STYLES[word])


def show_report(report: Report, folder: Path, verbose: bool = False) -> None:
    """The answer comes first, then what needs attention, and with `verbose` every check."""
    if report.title:
        say(report.title, "bold")
    evidence = Evidence.read(folder)
    _show_answer(evidence)
    verdict(report.verdict, report.summary)
    for concern in concerns(report):
        _show_concern(concern)
    _show_unobtained(evidence)
    if verbose:
        say("")
        shown = [c for c in report.checks if c.detail != NOT_APPLICABLE and not c.part_of]
        table(("check", "verdict", "detail"), [(c.name, c.verdict, c.detail) for c in shown])
    for check in report.checks:
        if check.name == "baseline" and (verbose or check.verdict != "pass"):
            _show_moved(check)
    hint = "" if verbose else "; --verbose lists every check"
    say(f"\nThe report is {folder / 'report.html'}{hint}")


def _show_answer(evidence: Evidence) -> None:
    say(wording.lattice_and_spins(evidence.typed_model))
    say(wording.hamiltonian(evidence.typed_model))
    for section in answer(evidence):
        say(f"\n{section.title}", "bold")
        if lines := section.lines:
            _columns((name, Text(printable(text), "yellow" * doubt)) for name, text, doubt in lines)
        for caption, header, rows in section.tables:
            shown = rows[:: math.ceil(len(rows) / MAX_ROWS)]
            say(caption + f" ({len(shown)} of {len(rows)} rows)" * (shown != rows), "italic")
            table(header, shown)


def _columns(rows: Iterable[tuple[Text | str, Text]]) -> None:
    """Print labels beside texts that wrap, with no rule and no header."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in rows:
        grid.add_row(Text(label) if isinstance(label, str) else label, text)
    _console().print(grid)


def _show_concern(concern: Concern) -> None:
    lines = [f"{check.name}: {numbers(check)}".rstrip() for check in concern.checks]
    if numbers(concern.checks[-1]):
        lines.append(concern.advice)
    else:
        lines[-1] += f" {concern.advice}"
    if concern.consequences:
        lines.append(f"This also leaves open: {', '.join(c.name for c in concern.consequences)}.")
    say("")
    _columns([(Text(concern.verdict, _STYLES[concern.verdict]), Text(printable("\n".join(lines))))])


def _show_moved(baseline: Check) -> None:
    if moved := [row for row in baseline.rows if row.found.text != row.reference.text]:
        moved.sort(key=lambda row: row.outcome != "differs")
        say(f"\nMoved since the baseline ({min(len(moved), MAX_ROWS)} of {len(moved)} shown):")
        table(
            ("quantity", "now", "baseline", "outcome"),
            [(r.label, r.found.text, r.reference.text, r.outcome) for r in moved[:MAX_ROWS]],
        )


def show_suite(reports: Mapping[str, Report], word: str, folder: Path, verbose: bool) -> None:
    for name, report in reports.items() if verbose else ():
        show_report(report.model_copy(update={"title": report.title or name}), folder / name, True)
        say("")
    table(
        ("job", "verdict", "confirmed entropy", "summary"),
        [(name, r.verdict, window_text(r.confirmed), r.summary) for name, r in reports.items()],
    )
    verdict(word, f"The reports are in {folder}")


def show_paper(tables: Iterable[Sequence[Sequence[object]]], word: str, folder: Path) -> None:
    for header, *rows in tables:
        table([str(name) for name in header], rows)
        say("")
    verdict(word, f"The figures, tables and reports are in {folder}")


def show_scan(scan: Scan, folder: Path) -> None:
    certified = [point for point in scan.points if point.certified]
    phases = {point.phase for point in certified if point.phase}
    say(f"{len(certified)} of {len(scan.points)} points certified, in {len(phases)} tile sets.")
    _show_missing(missing.from_scan(scan), "scan.json")
    if scan.boundaries is not None:
        _show_phases(scan)
    say(f"The table is {folder / 'scan.csv'}, and the diagram {folder / 'phase-diagram.pdf'}")
    if scan.measure:
        _show_transitions(scan)
        say(f"The diagram of T against the coupling is {folder / 'thermal-diagram.pdf'}")


def _show_transitions(scan: Scan) -> None:
    rows = []
    for point in scan.points:
        for low, high, name, end in bands(scan, point):
            ending = f"{end.kind} at {marked(end.T)}" if end else ""
            rows.append((", ".join(scan.named(point)), f"{low:.4g} to {high:.4g}", name, ending))
    if rows:
        table(("point", "T", "phase", "transition above it"), rows)


def _show_phases(scan: Scan) -> None:
    name, rows = scan.axes[0].name, []
    say(f"Proved boundaries in {name}: {', '.join(scan.boundaries or ()) or 'none'}")
    for part in scan.intervals:
        if not isinstance(part, Phase):
            rows.append((part.low, part.high, "unresolved", ""))
            continue
        bounds = " to ".join(dict.fromkeys(part.magnetisation_bounds or ()))
        exact = part.magnetisation.error == 0 or not part.magnetisation.ok
        shown = bounds if bounds and exact else marked(part.magnetisation)
        rows.append((part.low, part.high, part.slope, shown))
    table((f"{name} from", "to", "energy slope", "magnetisation"), rows)
    for reason in dict.fromkeys(gap.reason for gap in scan.unresolved or ()):
        say(f"unresolved: {reason}", "yellow")


def show_engine(result: TnResult | McResult, folder: Path) -> None:
    """Show the answer as far as one engine gives it."""
    tn, mc = (result, None) if isinstance(result, TnResult) else (None, result)
    evidence = Evidence(folder, result.model.compiled, tn, mc)
    _show_answer(evidence)
    for size in mc.sizes if mc else ():
        for note in size.notes:
            say(f"{size_label(size.size)}: {note}")
    _show_unobtained(evidence)
    say(f"\nThe results are in {folder / ('tn.json' if tn else 'mc.json')}")


def show_tiles(result: TnResult, folder: Path) -> None:
    measure = result.measure.model_copy(update={"ground_state": True})
    show_engine(result.model_copy(update={"measure": measure}), folder)
    say(f"The tiles and a periodic state are drawn in {folder / 'figures'}")


def _show_unobtained(evidence: Evidence) -> None:
    both = bool(evidence.tn and evidence.mc)
    if evidence.tn:
        _show_missing(missing.from_network(evidence.tn), "tn.json", "tensor network, " * both)
    if evidence.mc:
        _show_missing(missing.from_sampler(evidence.mc), "mc.json", "Monte Carlo, " * both)


def _show_missing(found: Iterable[missing.Missing], file: str, engine: str = "") -> None:
    for line in missing.lines(found, file):
        say(f"inconclusive: {engine}{line}", "yellow")
