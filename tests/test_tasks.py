"""How tasks.py sets up, with the programs that it starts replaced by a list."""

import subprocess
import sys
from pathlib import Path

import pytest

import tasks


class Programs:
    def __init__(self):
        self.installers, self.failing, self.settings = [], set(), ""

    def run(self, command, **_):
        if "venv" in command[1:3] and command[0] == sys.executable:
            for name in ("python", "pip"):
                path = tasks.Environment(Path(command[-1])).program(name)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
        elif command[-1] == "wanted":
            self.installers.append(name := Path(command[0]).stem.replace("python", "pip"))
            self.last = command
            if name in self.failing:
                raise subprocess.CalledProcessError(3, command)


@pytest.fixture
def programs(monkeypatch, tmp_path):
    programs = Programs()
    (tmp_path / "pyproject.toml").write_bytes(b"first")
    monkeypatch.setattr(tasks, "ROOT", tmp_path)
    monkeypatch.setattr(subprocess, "run", programs.run)
    monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: programs.settings)
    return programs


def set_up(**options):
    tasks.Environment(tasks.ROOT / "a folder", "wanted", **options).set_up()


def test_it_installs_once_and_again_whenever_the_project_changes(programs):
    for contents, installs in [(b"first", 1), (b"first", 1), (b"second", 2), (b"first", 3)]:
        (tasks.ROOT / "pyproject.toml").write_bytes(contents)
        set_up()
        assert programs.installers == ["uv"] * installs


def test_pip_stands_in_for_uv_but_not_for_the_lowest_versions(programs):
    programs.failing = {"uv"}
    for _ in range(2):
        with pytest.raises(subprocess.CalledProcessError):
            set_up(lowest=True)
    set_up()
    assert programs.installers == ["uv", "uv", "uv", "pip"]


def test_uv_is_told_where_pip_would_look(programs):
    programs.settings = ":env:.find-links='one two'\nglobal.find-links='three'\nglobal.index-url='mirror'\n"
    set_up()
    sources = [word for word in programs.last if "=" in word and word.startswith("--")]
    assert sources == ["--index-url=mirror", "--find-links=one", "--find-links=two"]


def test_a_failed_task_ends_with_its_programs_status(programs, monkeypatch):
    programs.failing = {"uv", "pip"}
    monkeypatch.setitem(tasks.ENVIRONMENTS, "dev", tasks.Environment(tasks.ROOT / "dev", "wanted"))
    monkeypatch.setattr(sys, "argv", ["tasks.py", "check"])
    with pytest.raises(SystemExit, match="3"):
        tasks.main()
