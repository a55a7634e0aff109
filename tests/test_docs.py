"""The manual's commands and snippets work as written, in the order written, beside the demo."""

import csv
import doctest
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import cv2
import numpy as np
import openpyxl
import pytest
import tifffile
import typer

import filmscope
from filmscope.cli import app, main
from filmscope.settings import KEYS, load_settings
from filmscope.simulate import Scene, render, render_target, write_cine

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These need a batch system, a browser or a minute of timing, so they are only parsed. They have their own tests.
ONLY_PARSED = re.compile(r"\b(submit|bench|tune)\b|--cluster|--scheduler| /data/")
STEP = re.compile(r"^```(python|toml)\n((?s:.*?))^```|^(?: {4}(?:\$ )?)?(filmscope (?:[^\n]*\\\n)*[^\n]*)", re.M)


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main(list(words))
    assert not stop.value.code, words


@pytest.fixture(scope="module")
def bench_top(tmp_path_factory):
    """The demo, and a file for each name that the manual gives the user's own."""
    folder = tmp_path_factory.mktemp("manual")
    scene = Scene(frames=120, px_per_mm=50, wave_spacing_px=200)
    frames = render(scene)
    run("demo", str(folder / "filmscope-demo"))
    (folder / "archive").mkdir()
    for name in ("film.tif", "run4.tif", "archive/run4.tif"):
        tifffile.imwrite(folder / name, frames)
    write_cine(folder / "film.cine", frames, scene.fps)
    for name in ("target.png", "ruler.png"):
        cv2.imwrite(str(folder / name), render_target(scene, 0.6))
    (folder / "settings.toml").write_text("[recording]\nfps = 3000\n[scale]\npx_per_mm = 50\n")
    sheet = openpyxl.Workbook()
    for row in (["recording", "pump"], ["run4.tif", 3]):
        sheet.active.append(row)
    sheet.save(folder / "runs.xlsx")
    filmscope.run(folder / "film.tif", folder / "out", folder / "settings.toml")
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder


def steps(page):
    commands = set(typer.main.get_command(app).commands)
    for language, code, command in STEP.findall(page.read_text(encoding="utf-8")):
        if language:
            yield language, code
        elif command.split()[1] in commands:  # and not a sentence that starts with the name
            yield "sh", command.replace("\\\n", " ")


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.stem)
def test_the_page_runs(page, bench_top, tmp_path, monkeypatch, capsys):
    shutil.copytree(bench_top, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    if page.stem == "install":  # it starts where there are no settings yet
        Path("settings.toml").unlink()
    wave = np.convolve(np.random.default_rng(0).normal(size=3000), np.hanning(15), "same")
    names = {"filmscope": filmscope, "a": wave[40:], "b": wave[:-40]}
    for language, code in steps(page):
        if language == "sh" and ONLY_PARSED.search(code):
            name, *arguments = shlex.split(code, comments=True)[1:]
            typer.main.get_command(app).commands[name].make_context(name, arguments)
        elif language == "sh":
            run(*shlex.split(code, comments=True)[1:])
        elif language == "toml":
            tables = tomllib.loads(code)
            if tables.keys() <= filmscope.Settings.model_fields.keys():
                load_settings(tables)
        elif code.startswith(">>>"):
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(example).failed == 0
        else:
            exec(compile(code, page.name, "exec"), names)
    if page.stem == "example":
        check_worked_example(page.read_text(encoding="utf-8"), capsys.readouterr().out)


def test_the_demo_runs_again_in_its_folder_and_ends_with_the_report(bench_top, call):
    shutil.copytree(bench_top / "filmscope-demo", "filmscope-demo")
    status, out, _ = call("demo")
    rows = re.findall(r"(\S+) ± (\S+) (?:mm|m/s).* (\S+) (?:mm|m/s)$", out, re.MULTILINE)
    assert status == 0 and len(rows) == 12
    measured, expanded, true = np.array(rows, float).T
    assert np.all(np.abs(measured - true) < expanded) and np.all(expanded < 0.15 * true)
    assert "run3.cihx" in Path(out.splitlines()[-1].removeprefix("Report: ")).read_text()
    with Path("filmscope-demo/results/summary.csv").open() as file:
        assert len({row["air flow (m3/h)"] for row in csv.DictReader(file)}) == 4
    assert Path("filmscope-demo/results/reductions/air-flow.h5").exists()
    status, out, _ = call(re.search(r"  filmscope (run .*)", out)[1])
    assert status == 0 and "4 done earlier" in out


def check_worked_example(shown, printed):
    """The page shows what its code prints, to a small part of each uncertainty."""
    headlines = re.compile(r"^(\w+): (\S+) ± (\S+) ", re.M)
    for ours, theirs in zip(headlines.findall(shown), headlines.findall(printed), strict=True):
        assert ours[0] == theirs[0]
        assert np.allclose(np.float64(ours[1:]), np.float64(theirs[1:]), rtol=0, atol=0.2 * float(ours[2]))
    rows = re.compile(r"^\| ([a-z ]+) \|.* (\d+\.\d) \|", re.M)
    ours, theirs = ({name: float(um) for name, um in rows.findall(text)} for text in (shown, printed))
    assert ours == pytest.approx(theirs, abs=0.1 * ours["combined"]) and Path("figure.pdf").stat().st_size


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_setting_is_documented():
    text = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    by_rule = re.compile(r"wall\.(top|bottom|left|right)\.|flow\.u_")
    assert [key for key in KEYS if f"`{key}`" not in text and not by_rule.match(key)] == []


def test_the_python_reference_is_up_to_date():
    written = runpy.run_path(ROOT / "docs/make_api.py")["page"]()
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == written, "run: python docs/make_api.py"
