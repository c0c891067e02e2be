import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import irswpmec as iw
from irswpmec.cli import main

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve_prints_what_the_library_gives(capsys):
    Path("s.toml").write_text('n_elements = 8\nblock_duration = "20 ms"', encoding="utf-8")
    assert main(["solve", "s.toml", "--seed", "3", "--json", "--save", "out.npz"]) == 0
    result, instance = json.loads(capsys.readouterr().out), iw.draw(iw.Params(n_elements=8, block_duration=0.02), 3)
    assert result["feasible"] and result["energy"] == iw.solve(instance, seed=3).energy == iw.load("out.npz").energy
    assert result["lower_bound"] == iw.lower_bound(instance, seed=3)

    iw.save(instance, "instance.npz")
    assert main(["solve", "instance.npz", "--seed", "3"]) == 0
    assert f"{1e3 * result['energy']:.3g} mJ" in capsys.readouterr().out


def test_solve_reads_a_channel_file_and_refuses_a_real_one_in_one_line(capsys):
    np.savez("h.npz", H=np.full((4, 2), 2e-4))
    assert main(["solve", "h.npz", "--layout", "direct=H(subband,device)"]) == 2
    err = capsys.readouterr().err
    assert err.startswith("irswpmec: error: H has") and err.count("\n") == 1
    assert main(["solve", "h.npz", "--layout", err.split()[-1]]) == 0 and "K=2, M=4, N=0" in capsys.readouterr().out


@pytest.mark.parametrize(
    "files",
    [
        {"hardware.md": "mine"},
        {"record.json": '{"format": 1, "versions": {"python": "3"}}'},
        {"fig4_tau_search.csv": "mine", "record.json": "[]"},
        {"fig6_n_sweep_column.pdf": "mine", "record.json": "not JSON"},
    ],
)
def test_figures_replace_no_file_of_the_users(files, capsys):
    Path("figures").mkdir()
    for name, text in files.items():
        Path("figures", name).write_text(text, encoding="utf-8")
    assert main(["figures"]) == 2
    out, err = capsys.readouterr()
    assert f"{next(iter(files))} would be replaced" in err and "--output" in err and not out
    assert {path.name: path.read_text(encoding="utf-8") for path in Path("figures").iterdir()} == files


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("solve missing.mat", 2, "missing.mat: No such file"),
        ("solve crowded.toml", 1, "20 devices need to offload"),
        ("solve crowded.toml --save crowded.toml", 2, "would overwrite"),
        ("solve --method best", 2, "invalid choice"),
        ("solve --draw -1", 2, "draw is -1"),
        ("figures --draws 0", 2, "draws is 0"),
        ("", 2, "required: COMMAND"),
    ],
)
def test_errors_take_one_line(capsys, arguments, code, message):
    Path("crowded.toml").write_text("n_devices = 20", encoding="utf-8")
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(arguments.split()))
    out, err = capsys.readouterr()
    assert stop.value.code == code and message in err and err.count("\n") == 1 and not out


def test_a_wheel_carries_the_notebooks_and_overwrites_nothing(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall("site")
    Path("site/irswpmec/notebooks/explorer.ipynb").write_text("from the wheel", encoding="utf-8")
    Path("out").mkdir()
    Path("out/claims.ipynb").write_text("mine", encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    said = subprocess.check_output([sys.executable, "-m", "irswpmec", "notebooks", "out"], env=environment).splitlines()
    assert b"-m jupyterlab" in said[-2] and said[-2].rstrip(b"\"'").endswith(b"out") and b"start_here.ipynb" in said[-1]
    assert (
        Path("out/claims.ipynb").read_text(encoding="utf-8") == "mine"
        and Path("out/explorer.ipynb").read_text(encoding="utf-8") == "from the wheel"
    )
    assert len(list(Path("out/lessons").glob("*.ipynb"))) == 6
    index = Path("out/README.md").read_text(encoding="utf-8")
    handed_out = {path.relative_to("out").as_posix() for path in Path("out").rglob("*.*")} - {"README.md"}
    assert "docs/reference.md" in handed_out
    handed_out = {name for name in handed_out if not name.startswith("docs/")}
    assert handed_out == set(re.findall(r"\]\((.*?)\)", index)) >= {"paper_in_one_file.py", "start_here.ipynb"}


def test_solve_can_ask_for_the_tight_bound(capsys):
    Path("s.toml").write_text("n_elements = 4", encoding="utf-8")
    assert main(["solve", "s.toml", "--tight", "--json"]) == 0
    out, err = capsys.readouterr()
    instance = iw.draw(iw.Params(n_elements=4))
    assert json.loads(out)["lower_bound"] == iw.lower_bound(instance, tight=True) and not err
    Path("s.toml").write_text("n_elements = 2000", encoding="utf-8")
    assert main(["solve", "s.toml", "--tight"]) == 2 and "cannot afford" in capsys.readouterr().err


def test_a_large_gap_and_an_absurd_power_are_said_in_words(capsys):
    Path("s.toml").write_text("n_devices = 8\ntau = 0.85", encoding="utf-8")
    assert main(["solve", "s.toml", "--method", "paper"]) == 0
    err = capsys.readouterr().err
    assert "times its lower bound" in err and "not realistic" in err


@pytest.mark.parametrize("folder", ["notes(2)", "my notes", "Bob's", "a&b", "$HOME"])
def test_the_hint_to_open_the_notebooks_can_be_pasted(folder, capsys):
    assert main(["notebooks", folder]) == 0
    command = capsys.readouterr().out.splitlines()[-2].partition("run: ")[2]
    show_the_folder = command.replace("-m jupyterlab", '-c "import sys; print(sys.argv[1])"')
    assert subprocess.check_output(show_the_folder, shell=True, text=True).strip() == os.path.abspath(folder)
