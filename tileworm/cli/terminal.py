"""Results as the terminal shows them. Nothing printed here is read as markup."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from compare.checks.entropy import METHODS
from compare.report.text import printable
from compare.result import NOT_APPLICABLE, Report
from mc.result import McResult
from spinmodel.estimate import Estimate
from spinmodel.torus import size_label
from tileworm.scan.grid import Scan
from tn.result import TnResult

PIPED_WIDTH = 120
MAX_MOVED = 20
_STYLES = {"pass": "green", "fail": "bold red", "inconclusive": "yellow", "skipped": "dim"}


def _console() -> Console:
    console = Console()
    return console if console.is_terminal else Console(width=PIPED_WIDTH)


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


def show_report(report: Report, folder: Path) -> None:
    if report.title:
        say(report.title, "bold")
    shown = [c for c in report.checks if c.verdict != "skipped" or c.detail != NOT_APPLICABLE]
    table(("check", "verdict", "detail"), [(c.name, c.verdict, c.detail) for c in shown])
    rows = [row for check in shown if check.name == "baseline" for row in check.rows]
    if moved := [row for row in rows if row.found.text != row.reference.text]:
        moved.sort(key=lambda row: row.outcome != "differs")
        say(f"\nMoved since the baseline ({min(len(moved), MAX_MOVED)} of {len(moved)} shown):")
        table(
            ("quantity", "now", "baseline", "outcome"),
            [(r.label, r.found.text, r.reference.text, r.outcome) for r in moved[:MAX_MOVED]],
        )
    verdict(report.verdict, report.summary)
    say(f"The report is {folder / 'report.html'}")


def show_suite(reports: Mapping[str, Report], word: str, folder: Path) -> None:
    table(("job", "verdict", "summary"), [(n, r.verdict, r.summary) for n, r in reports.items()])
    verdict(word, f"The reports are in {folder}")


def show_paper(tables: Iterable[Sequence[Sequence[object]]], word: str, folder: Path) -> None:
    for header, *rows in tables:
        table([str(name) for name in header], rows)
        say("")
    verdict(word, f"The figures, tables and reports are in {folder}")


def show_scan(scan: Scan, folder: Path) -> None:
    certified = [point for point in scan.points if point.certified]
    phases = {point.phase: point.entropy for point in certified if point.phase}
    say(f"{len(certified)} of {len(scan.points)} points certified, in {len(phases)} tile sets.")
    _reasons(phases.values())
    say(f"The table is {folder / 'scan.csv'}, and the diagram {folder / 'phase-diagram.pdf'}")


def show_tiles(result: TnResult, folder: Path) -> None:
    show_tn(result, folder)
    say(f"The tiles and a periodic state are drawn in {folder / 'figures'}")


def show_tn(result: TnResult, folder: Path) -> None:
    energy = result.energy
    bounds = f"between {energy.lower} and {energy.upper}: {energy.reason}"
    cluster = f"on {len(result.cluster)} spins, bond dimension {result.bond_dimension}"
    rows = [
        ("energy", f"{energy.lower}, certified" if energy.certified else bounds),
        ("tiles", f"{result.tiles} {cluster}; {result.dropped_tiles} dropped"),
    ]
    if result.entropy:
        rows.append(("entropy", marked(result.entropy)))
    for torus in result.tori:
        count = "too large to count" if torus.tilings is None else str(torus.tilings)
        rows.append((f"tilings of {size_label(torus.size)}", count))
    table(("tensor network", "per site"), rows)
    if result.thermal:
        table(
            ("T", "ln Z", "energy", "heat capacity"),
            [(p.T, *map(marked, (p.ln_z, p.energy, p.heat_capacity))) for p in result.thermal],
        )
    _reasons([result.entropy, *(e for point in result.thermal for e in point.doubted)])
    say(f"The results are in {folder / 'tn.json'}")


def show_mc(result: McResult, folder: Path) -> None:
    table(
        ("torus", "lowest energy", *(f"S by {name}" for name in METHODS.values())),
        [
            (size_label(s.size), f"{s.lowest_energy:.10g}", *(marked(e) for _, e in s.entropy))
            for s in result.sizes
        ],
    )
    for size in result.sizes:
        where = f"{size_label(size.size)}: "
        for note in size.notes:
            say(where + note)
        _reasons(size.doubted, where)
    say(f"The results are in {folder / 'mc.json'}")


SHOW: dict[str, Callable[..., None]] = {"tiles": show_tiles, "tn": show_tn, "mc": show_mc}


def marked(estimate: Estimate) -> str:
    return str(estimate) if estimate.ok else f"{estimate} (inconclusive)"


def _reasons(estimates: Iterable[Estimate | None], where: str = "") -> None:
    for reason in list(dict.fromkeys(e.reason for e in estimates if e and not e.ok))[:3]:
        say(f"{where}inconclusive: {reason}", "yellow")
