"""The manual's commands and examples run, and its references are complete."""

import os
import re
from pathlib import Path

import pytest

import tileworm
from compare.expect import CONSTANTS
from tests.commandline import BIN, command_flags, run, stored
from tileworm import Job

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md"))}
ONE_POINT = "--vary h=1:5:5", "--vary h=4"
"""A search takes most of a minute, so the tutorial's phase diagram is followed at one field."""


def text(page):
    return PAGES[page].read_text()


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", text(page), re.S | re.M)


def anchors(page):
    """Name the headings as GitHub does: in lower case, with hyphens and no other punctuation."""
    prose = re.sub(r"^```.*?^```", "", text(page), flags=re.S | re.M)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize("page", ["python.md", "scans.md", "tutorial.md", "cluster.md"])
def test_a_page_can_be_followed_from_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        before = text(page).partition(code)[0]
        if language == "toml" and (named := re.findall(r"`(\w+\.toml)`", before)):
            Path(named[-1]).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            small = code.replace(*ONE_POINT)
            result = run(["bash", "-ec", small], {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"})
            assert result.returncode == 0, code + result.stdout + result.stderr
    assert list(tmp_path.rglob("*.json"))


@pytest.mark.parametrize("page", PAGES)
def test_every_job_in_the_manual_is_valid(page, tmp_path):
    for language, code in blocks(page):
        if language == "toml" and "[model]" in code:
            (tmp_path / "job.toml").write_text(code)
            assert Job.read(tmp_path / "job.toml").model.cell_terms


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading_that_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / (target or page)
        assert path.exists(), target
        assert not anchor or anchor in anchors(path.name), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    pages = [path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md")]
    assert [page for page in pages if f"]({page})" not in text("README.md")] == []
    assert len(PAGES) == len(pages) + 1, "two pages have the same name"


def test_the_defaults_in_the_reference_and_the_starter_are_the_real_ones():
    job = Job.read("kagome-6x6", ["mc={}", "tn={}"])
    starter = (ROOT / "tileworm" / "starter.toml").read_text()
    for key, default in (*job.tn, *job.mc):
        if isinstance(default, int | float):
            stated = re.findall(
                rf"(?:\| `{key}` \||# {key} =) (\d\S*)", text("job-file.md") + starter
            )
            assert {float(number) for number in stated} == {default}, key


def test_the_references_name_every_key_flag_check_and_export(finished_small_job):
    tables = [field.annotation for name, field in Job.model_fields.items() if name != "title"]
    wanted = {
        "job-file.md": [*CONSTANTS, *(key for table in tables for key in table.model_fields)],
        "commands.md": [f"tileworm {name}" for name in command_flags()]
        + [flag for flags in command_flags().values() for flag in flags],
        "checks.md": [check["name"] for check in stored(finished_small_job, "report")["checks"]],
        "python.md": tileworm.__all__,
    }
    for page, names in wanted.items():
        assert [name for name in names if not re.search(rf"`{name}\b", text(page))] == []
