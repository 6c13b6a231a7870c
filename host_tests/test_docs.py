"""The manual's links lead somewhere, and its examples run."""

import re

import pytest

from helpers import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("boards/*/README.md")])


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", page.read_text())
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / page).read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), anchor


def test_the_scenario_runs(run, write):
    (scenario,) = blocks("pack.md", "toml")
    assert "1 of 1 expectations met" in run("run", write(scenario, "s.toml")).out


def test_the_python_examples_run(virtual_pack, capsys):
    names = {}
    for block in blocks("python-api.md", "python"):
        exec(block, names)
    names["test_my_charger_stops_before_the_protector_has_to"](virtual_pack)
    assert capsys.readouterr().out.endswith(" load_short\n")
