"""The manual says what the code does."""

import re
import runpy
import shutil

from numpy.testing import assert_allclose
from recordings import call, files_in
from support import ROOT
from synthesis import PHONES


def test_the_reference_is_what_the_docstrings_give():
    maker = runpy.run_path(str(ROOT / "docs" / "make_api.py"))
    assert maker["PAGE"].read_text(encoding="utf-8") == maker["page"](), "run `make docs`"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    plain = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {*plain, *(f"{each}-1" for each in plain if plain.count(each) > 1)}


def test_every_link_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        prose = re.sub(
            r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL
        )
        for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_the_tutorial_runs_and_finds_the_vowels_that_were_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "data", "data")
    (tmp_path / "demo").mkdir()
    text = (ROOT / "docs" / "tutorial.md").read_text()
    for command in re.findall(r"^polezero (\w+ data/.*)", text, re.MULTILINE):
        call(*command.split())
    assert files_in(tmp_path / "demo") == sorted(
        set(re.findall(r"`demo/([\w.]+)`", text)) | {"vowels.png"}
    )
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names := {})
    assert len(names["vowels"]) == 25
    made = [PHONES[label].formants[:2] for label in "aeiou"]
    assert_allclose(names["means"], made, rtol=0.12)
