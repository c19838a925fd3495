import csv
import io
import os
import re
import shutil
from xml.etree import ElementTree

import pytest

import compare.report.page
from compare.evidence import Evidence
from compare.report.figure import blank
from compare.report.junit import write_junit
from compare.report.text import csv_bytes
from compare.result import Check, Report
from tests.commandline import run, stored, tileworm
from tileworm import load

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
TITLE = '=1+1 <script>document.title="run"</script> [bold]x[/y] $\\frac{$ \x1b[31m & {{ 7*7 }}'


@pytest.mark.slow
def test_the_report_is_one_offline_file_with_figures_and_tables_beside_it(finished_small_job):
    page = (finished_small_job / "report.html").read_text()
    assert page.index('id="hamiltonian"') < page.index('id="verdict"') < page.index('id="answer"')
    assert page.index('id="answer"') < page.index('id="entropy-size"') < page.index("folded part")
    assert page.index('class="folded"') < page.index('<details class="check"')
    assert {source[:5] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:"}
    for name in re.findall(r'<figure id="([^"]+)"', page):
        assert (finished_small_job / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    with (finished_small_job / "tables" / "entropy.csv").open() as file:
        first = next(csv.DictReader(file))
    assert float(first["value"]) == stored(finished_small_job, "tn")["entropy"]["value"]


@pytest.mark.slow
def test_a_rerun_removes_its_own_stale_figures_and_nothing_else(small_results, monkeypatch):
    folder = small_results / "figures"
    (folder / "correlations.svg").write_text("<svg>drawn by the user</svg>")
    shutil.copy(folder / "energy.pdf", folder / "kept.pdf")
    monkeypatch.setattr(compare.report.page, "figures", lambda _: {"energy": blank()})
    evidence = Evidence.read(small_results)
    compare.report.page.write_report(evidence, load(small_results).report, "")
    left = {path.name for path in folder.iterdir()}
    assert left == {"correlations.svg", "kept.pdf", "energy.pdf", "energy.svg"}


@pytest.mark.slow
def test_the_page_shows_no_python_and_says_what_each_check_would_catch(finished_small_job):
    page = (finished_small_job / "report.html").read_text()
    assert "<td>(1, 0)</td>" in page and "Fraction(" not in page
    assert "extrapolated cylinders" in page and "would have caught an error above" in page


def test_text_is_never_a_formula_in_a_table():
    content = csv_bytes(["a"], [["=1+1", " @x", "-52/3", -2.5, "-1+2"]]).decode()
    assert list(csv.reader(io.StringIO(content)))[1] == ["'=1+1", "' @x", "-52/3", "-2.5", "'-1+2"]


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_a_browser_shows_the_verdict_the_figures_and_a_title_as_text(
    small_job, small_results, tmp_path
):
    junit, words = tmp_path / "junit.xml", TITLE.replace("\x1b", "\ufffd")
    arguments = ("--out", small_results, "--set", f"title={TITLE}", "--junit", junit)
    result = tileworm("run", small_job, *arguments)
    assert (result.returncode, result.stdout.splitlines()[0]) == (0, words)
    assert ElementTree.parse(junit).find("testsuite").get("name") == words

    probe = """<script>onload = () => { document.body.textContent = [
        document.querySelector("#verdict strong").innerText,
        [...document.images].filter(image => image.naturalWidth > 100).length,
        document.scripts.length, document.querySelector("h1").textContent.length].join("|") }
        </script>"""
    page = tmp_path / "probed.html"
    page.write_text((small_results / "report.html").read_text() + probe)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    shown = run([CHROMIUM, *(f"--{flag}" for flag in flags.split()), profile, page.as_uri()])
    assert f"<body>PASS|10|1|{len(words)}</body>" in shown.stdout


@pytest.mark.slow
def test_a_figure_draws_itself_in_a_notebook_without_pyplot(finished_small_job):
    assert load(finished_small_job).figures()["heat-capacity"]._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(("verdict", "tag"), [("fail", "failure"), ("inconclusive", "error")])
def test_the_body_of_a_junit_failure_says_what_is_wrong(tmp_path, verdict, tag):
    check = Check(name="energy", verdict=verdict, detail="Too high.", advice="Raise the steps.")
    report = Report(title="", verdict=verdict, summary="", checks=(check,))
    write_junit(tmp_path / "junit.xml", {"job": report})
    body = ElementTree.parse(tmp_path / "junit.xml").find(f".//{tag}").text
    assert body == "Too high.\nRaise the steps."
