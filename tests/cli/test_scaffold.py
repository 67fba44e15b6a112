"""`pbhwalk init --update`, from one made-up release to the next. `.ci/release` has the real one."""

import json

import pytest

from pbhwalk import PbhwalkError
from pbhwalk.cli import scaffold

OLD = b"one\ntwo\nthree\nfour\nfive\n"
NEW = OLD.replace(b"one", b"ONE")


@pytest.fixture
def release(monkeypatch):
    def install(**files):
        files = {
            ("config.yaml" if name == "config" else f"workflow/{name}"): text
            for name, text in files.items()
        }
        monkeypatch.setattr(scaffold, "_template", lambda: dict(files))

    return install


def state(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_an_update_loses_no_edit_or_result_and_a_second_does_nothing(release, write, tmp_path):
    names = ["config", "plain", "windows", "merged", "clash", "same", "gone", "gone_edited"]
    release(**dict.fromkeys(names, OLD))
    scaffold.init(tmp_path)
    mine = {
        "config.yaml": OLD.replace(b"one", b"1"),
        "workflow/windows": OLD.replace(b"\n", b"\r\n"),
        "workflow/merged": OLD + b"six\n",
        "workflow/clash": OLD.replace(b"one", b"uno"),
        "workflow/clash.yours": b"an earlier copy",
        "workflow/same": b"mine",
        "workflow/gone_edited": b"mine",
        "workflow/taken": b"mine",
        "results/table.csv": b"1,2",
    }
    for name, text in mine.items():
        write(name, text)
    release(**dict.fromkeys([*names[:5], "taken", "added"], NEW), same=OLD)
    said = "\n".join(scaffold.update(tmp_path))

    after = state(tmp_path)
    assert {name: text for name, (text, _) in after.items() if name != "shipped.json"} == {
        **dict.fromkeys(["plain", "windows", "clash", "taken", "added"], NEW),
        **dict.fromkeys(["same", "gone_edited", "taken.yours"], b"mine"),
        "config.yaml": mine["config.yaml"],
        "merged": NEW + b"six\n",
        "merged.yours": mine["workflow/merged"],
        "clash.yours": b"an earlier copy",
        "clash.yours1": mine["workflow/clash"],
        "table.csv": b"1,2",
    }
    assert "2 updated, 1 added, 1 removed" in said
    assert "workflow/clash: REPLACED" in said and "from clash.yours1" in said
    assert scaffold.update(tmp_path) == [f"the workflow in {tmp_path} is up to date"]
    assert state(tmp_path) == after

    release(merged=NEW.replace(b"three", b"3") + b"end\n")
    scaffold.update(tmp_path)
    assert (tmp_path / "workflow/merged").read_bytes() == b"ONE\ntwo\n3\nfour\nfive\nend\nsix\n"


def test_a_new_folder_is_up_to_date(tmp_path):
    scaffold.init(tmp_path)
    before = state(tmp_path)
    assert scaffold.update(tmp_path) == [f"the workflow in {tmp_path} is up to date"]
    assert state(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("Snakefile", "another project's", "holds no workflow"),
        ("src/pbhwalk/model.py", "", "update it with git"),
        (scaffold.MANIFEST, "{", "is damaged"),
        (scaffold.MANIFEST, json.dumps({"pbhwalk": "0", "files": {"../x": ""}}), "is damaged"),
        (scaffold.MANIFEST, json.dumps({"pbhwalk": "99.0", "files": {}}), "upgrade pbhwalk"),
    ],
)
def test_a_folder_that_cannot_be_updated_is_left_alone(write, tmp_path, name, text, cause):
    write(name, text)
    before = state(tmp_path)
    with pytest.raises(PbhwalkError, match=cause):
        scaffold.update(tmp_path)
    assert state(tmp_path) == before


def test_a_profile_is_updated_although_it_is_called_config_yaml(monkeypatch, write, tmp_path):
    names = ["config.yaml", "profiles/slurm/config.yaml"]
    monkeypatch.setattr(scaffold, "_template", lambda: dict.fromkeys(names, OLD))
    scaffold.init(tmp_path)
    files = [write(name, OLD + b"mine\n") for name in names]
    monkeypatch.setattr(scaffold, "_template", lambda: dict.fromkeys(names, NEW))
    scaffold.update(tmp_path)
    assert [file.read_bytes() for file in files] == [OLD + b"mine\n", NEW + b"mine\n"]
