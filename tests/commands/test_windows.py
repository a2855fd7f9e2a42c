"""What differs on Windows, reproduced on any system."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from spatialvs_core import cli
from spatialvs_core.commands import terminal, user
from spatialvs_core.settings import Settings
from spatialvs_core.study import InputError, locate, settings_from_flags
from tests.support.small_study import TABLE, Folder

FLAGS = ["--areas", "areas.geojson", "--table", "t.csv", "--population", "population"]
LABEL = "Aged ≥65 Łódź"


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.mark.parametrize(("code_page", "printed"), [("cp1252", r"Aged >=65 \u0141ódz"), ("utf-8", LABEL)])
def test_redirected_output_takes_any_label(folder, code_page, printed):
    folder.write("t.csv", TABLE.rename(columns={"cases": LABEL}))
    flags = [*FLAGS, "--cases", LABEL]
    command = [sys.executable, "-m", "spatialvs_core", "read", *flags]
    ended = subprocess.run(
        command, cwd=folder.path, env=os.environ | {"PYTHONIOENCODING": code_page}, capture_output=True
    )
    assert ended.returncode == 0, ended.stderr
    assert printed in ended.stdout.decode(code_page)


@pytest.mark.parametrize(
    "file", [r"C:\data\t.csv", r"c:T.CSV", r"\\server\share\t.csv", "C:/data/t.csv", "t.csv"]
)
def test_a_drive_letter_does_not_end_a_files_name(folder, file):
    folder.write("t.csv", TABLE.assign(time="12:30"))
    given = {"areas": folder.path / "areas.geojson", "tables": [folder.path / "t.csv"], "cases": "cases"}
    data, _ = settings_from_flags(**given, population="population", where=[f"{file}:time=12:30"])
    assert data.tables[0].where == {"time": ("12:30",)}


def test_a_star_is_not_taken_for_the_names_of_files(folder, monkeypatch):
    expanded = []
    monkeypatch.setattr(cli, "app", lambda **options: expanded.append(options["windows_expand_args"]))
    monkeypatch.setattr(sys, "argv", ["spatialvs"])
    cli.main()
    assert expanded == [False]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_saved_by_notepad_or_powershell_open_anywhere(folder, encoding):
    folder.write("data/t.csv", TABLE)
    settings = Settings(title="Łódź", data=folder.settings(tables=["data\\t.csv"]))
    folder.write("analysis.toml", settings.to_toml().replace("\n", "\r\n"), encoding=encoding)
    again = terminal.read_settings(folder.path / "analysis.toml")
    assert again == settings
    assert folder.path / "data" / "t.csv" in locate(again.data, folder.path)[1].values()


def test_a_file_that_excel_holds_open_stops_the_writing_before_any_is_replaced(tmp_path, monkeypatch):
    terminal.write_files(tmp_path, {"a.csv": b"old", "b.csv": b"old"})
    held = tmp_path / "b.csv"

    def unless_held(act):
        def locked(path, *arguments, **options):
            if held in (path, *arguments) and options.get("mode") != "rb":
                raise PermissionError(13, "The file is being used by another process", str(held))
            return act(path, *arguments, **options)

        return locked

    monkeypatch.setattr(Path, "open", unless_held(Path.open))
    monkeypatch.setattr(Path, "replace", unless_held(Path.replace))
    with pytest.raises(InputError, match="another process"):
        terminal.write_files(tmp_path, {"a.csv": b"new", "b.csv": b"new"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a.csv": b"old", "b.csv": b"old"}


def test_a_password_piped_from_powershell_loses_its_marks(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\ufeffcorrect horse battery\r\n"))
    assert user._ask_password() == "correct horse battery"
