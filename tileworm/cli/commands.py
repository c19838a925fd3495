"""The commands and their flags. Each imports what it needs, so that `--help` is quick."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spinmodel import VERSION
from tileworm.cli.invocation import Invocation
from tileworm.drawing import drawing
from tileworm.paths import typed_path

if TYPE_CHECKING:
    from compare.result import Report
    from tileworm.job import Job

app = typer.Typer(
    help="Solve a frustrated spin model twice, by tensor network and Monte Carlo, and compare.",
    epilog="Exit codes: 0 pass, 1 a check failed, 2 bad input, 3 inconclusive, "
    "4 stopped and resumable, 5 could not run.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

JobName = Annotated[str, typer.Argument(metavar="JOB", help="A job file, or a bundled job's name.")]
Folder = Annotated[
    Path, typer.Argument(metavar="DIR", parser=typed_path, help="A folder of results.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", parser=typed_path, help="The results folder.  [default: results/JOB]"
    ),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, in TOML: mc.steps=5000."),
]
Walltime = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Checkpoint and exit 4 by then: 3600, 90m or 12:00:00."),
]
DryRun = Annotated[
    bool,
    typer.Option("--dry-run", help="Show the model as understood and the cost; solve nothing."),
]
Baseline = Annotated[
    Path | None,
    typer.Option(
        metavar="OLD", parser=typed_path, help="Also hold the results to this earlier folder's."
    ),
]
Junit = Annotated[
    Path | None,
    typer.Option(metavar="FILE", parser=typed_path, help="Write the checks as JUnit XML."),
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Also list the checks that passed.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"tileworm {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None: ...


@app.command()
def run(
    job: JobName,
    out: Out = None,
    overrides: Overrides = None,
    walltime: Walltime = None,
    dry_run: DryRun = False,
    baseline: Baseline = None,
    junit: Junit = None,
    verbose: Verbose = False,
) -> None:
    """Run both engines, then the comparison."""
    with Invocation(walltime) as call:
        read, folder = call.job(job, overrides), _folder(job, out)
        if dry_run:
            return _preview(call, read, folder, tn=True, mc=True, baseline=baseline)
        with call.pipeline(folder) as pipeline:
            report = pipeline.run(read, baseline)
        call.finish(lambda: _deliver(report, folder, junit, verbose), report.verdict)


def _add_engine(name: str, summary: str) -> None:
    """The commands that run one stage, which `Pipeline` knows by `name`."""

    @app.command(name, help=summary)
    def engine(
        job: JobName,
        out: Out = None,
        overrides: Overrides = None,
        walltime: Walltime = None,
        dry_run: DryRun = False,
    ) -> None:
        with Invocation(walltime) as call:
            read, folder = call.job(job, overrides), _folder(job, out)
            if dry_run:
                return _preview(call, read, folder, tn=name == "tn", mc=name == "mc")
            from compare.checks.transitions import Search
            from tileworm.cli import terminal

            with call.pipeline(folder) as pipeline:
                result = getattr(pipeline, name)(read)
            open_search = (search := Search.of(result)) and search.doubt
            ok = result.energy.certified if name == "tiles" else result.ok and not open_search
            show = terminal.show_tiles if name == "tiles" else terminal.show_engine
            call.finish(lambda: show(result, folder), _word(ok))


_add_engine("tiles", "Certify the energy; find, draw and count the tiles.")
_add_engine("tn", "Run the tensor network.")
_add_engine("mc", "Run the Monte Carlo sampler.")


@app.command()
def compare(
    folder: Folder, baseline: Baseline = None, junit: Junit = None, verbose: Verbose = False
) -> None:
    """Check the stored results and write the report."""
    with Invocation() as call:
        with call.pipeline(folder) as pipeline:
            report = pipeline.compare(baseline)
        call.finish(lambda: _deliver(report, folder, junit, verbose), report.verdict)


@app.command()
def suite(
    jobs: Annotated[list[str], typer.Argument(metavar="JOB...", help="Files or bundled names.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", parser=typed_path, help="Each job goes to DIR/JOB.")
    ] = Path("results"),
    overrides: Overrides = None,
    walltime: Walltime = None,
    baseline: Baseline = None,
    junit: Junit = None,
    verbose: Verbose = False,
) -> None:
    """Run several jobs, with one summary and the worst verdict."""
    with Invocation(walltime) as call:
        from compare.report.junit import write_junit
        from compare.result import worst
        from tileworm.cli import terminal
        from tileworm.suite import read_jobs, run_suite

        read = call.ranks.lead(lambda: read_jobs(jobs, overrides or ()))
        with call.pipeline(out) as pipeline:
            reports = run_suite(read, pipeline, baseline)
        if junit:
            call.ranks.lead(lambda: write_junit(junit, reports))
        verdict = worst(report.verdict for report in reports.values())
        call.finish(lambda: terminal.show_suite(reports, verdict, out, verbose), verdict)


@app.command()
def scan(
    job: JobName,
    vary: Annotated[
        list[str],
        typer.Option(metavar="NAME=FIRST:LAST:COUNT", help="Once or twice: J2=-2:2:21, h=0,1,4."),
    ],
    entropy: Annotated[bool, typer.Option("--entropy", help="Contract each phase too.")] = False,
    thermal: Annotated[
        bool, typer.Option("--thermal", help="Add the job's temperatures and transitions.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", parser=typed_path, help="The folder.  [default: results/JOB-scan]"
        ),
    ] = None,
    overrides: Overrides = None,
    walltime: Walltime = None,
) -> None:
    """Sweep one or two couplings into a phase diagram."""
    with Invocation(walltime) as call:
        from tileworm.cli import terminal
        from tileworm.scan.grid import Scan, parse_axes, thermal_measure
        from tileworm.scan.sweep import Sweep

        read, folder = call.job(job, overrides), _folder(job, out, "-scan")
        asked = call.ranks.lead(lambda: thermal_measure(read.measure, read.tn)) if thermal else None
        unused = read.measure.temperatures or read.measure.transitions
        if call.ranks.leads and unused and not thermal:
            warnings.warn("measure: without --thermal, a scan maps ground states", stacklevel=1)
        axes = call.ranks.lead(lambda: parse_axes(vary, read.model))
        plan = Scan(model=read.model, settings=read.tn, axes=axes)
        with call.pipeline(folder) as pipeline:
            done = Sweep(folder, call.ranks, pipeline.monitor).run(plan, entropy, asked)
        call.finish(lambda: terminal.show_scan(done, folder), _word(done.ok))


@app.command()
def paper(
    out: Annotated[
        Path, typer.Option(metavar="DIR", parser=typed_path, help="The results folder.")
    ] = Path("results/paper"),
    overrides: Overrides = None,
    walltime: Walltime = None,
) -> None:
    """Regenerate the results of the method's paper at desk scale."""
    with Invocation(walltime) as call, drawing():
        from tileworm.cli import terminal
        from tileworm.paper.reproduce import reproduce

        with call.pipeline(out) as pipeline:
            verdict, tables = reproduce(pipeline, overrides or ())
        call.finish(lambda: terminal.show_paper(tables, verdict, out), verdict)


@app.command()
def status(
    folder: Folder, as_json: Annotated[bool, typer.Option("--json", help="As JSON.")] = False
) -> None:
    """Show how far a job has come, also while it runs."""
    with Invocation(alone=True) as call:
        from tileworm.cli.status import show_status

        call.finish(lambda: show_status(folder, as_json))


@app.command()
def jobs() -> None:
    """List the bundled jobs."""
    with Invocation(alone=True) as call:
        from tileworm.cli import terminal
        from tileworm.job import Job, bundled_jobs

        rows = [(name, Job.read(path).title) for name, path in bundled_jobs().items()]
        call.finish(lambda: terminal.table(("job", "title"), rows))


@app.command()
def lattices(
    draw: Annotated[
        Path | None,
        typer.Option(metavar="FILE", parser=typed_path, help="Also draw them: .png, .svg or .pdf."),
    ] = None,
) -> None:
    """List the named lattices and the classes of their bonds."""
    with Invocation(alone=True) as call:
        from tileworm.cli.lattices import show_lattices

        call.finish(lambda: show_lattices(draw))


@app.command()
def new(
    file: Annotated[Path, typer.Argument(parser=typed_path, help="Never overwritten.")] = Path(
        "job.toml"
    ),
) -> None:
    """Write a commented job file to start from."""
    with Invocation(alone=True) as call:
        from tileworm.job import write_starter

        call.ranks.lead(lambda: write_starter(file))
        call.finish(lambda: print(f"Wrote {file}. Edit it, then: tileworm run {file} --dry-run"))


def _folder(job: str, out: Path | None, suffix: str = "") -> Path:
    from tileworm.job import locate

    return out or Path("results") / (locate(job).stem + suffix)


def _word(ok: bool) -> str:
    return "pass" if ok else "inconclusive"


@drawing()
def _preview(
    call: Invocation, job: "Job", folder: Path, *, tn: bool, mc: bool, baseline: Path | None = None
) -> None:
    from tileworm.cli.preview import show_preview

    call.finish(lambda: show_preview(job, folder, call.ranks, tn=tn, mc=mc, baseline=baseline))


def _deliver(report: "Report", folder: Path, junit: Path | None, verbose: bool) -> None:
    from compare.report.junit import write_junit
    from tileworm.cli import terminal

    terminal.show_report(report, folder, verbose)
    if junit:
        write_junit(junit, {folder.resolve().name: report})
