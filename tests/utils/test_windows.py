"""What Windows does differently, as far as it can be imitated here."""

import ctypes
import io
import os
import sys
from types import SimpleNamespace

import pytest

from bagus import datasets
from bagus._cli import main
from bagus._utils._files import atomic_path
from bagus._utils._memory import memory_limit


def test_a_file_that_is_open_elsewhere_is_named_and_kept(tmp_path, monkeypatch):
    def refuse(source, target):
        raise PermissionError(13, "Access is denied")

    (tmp_path / "week.xlsx").write_text("old")
    monkeypatch.setattr(os, "replace", refuse)
    with (
        pytest.raises(PermissionError, match=r"week.xlsx.*open in another program.*Close it"),
        atomic_path(tmp_path / "week.xlsx") as scratch,
    ):
        scratch.write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_memory_is_known_without_sysconf_or_resource(monkeypatch):
    def report(kibibytes):
        kibibytes.contents.value = 1024

    kernel32 = SimpleNamespace(GetPhysicallyInstalledSystemMemory=report)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    assert memory_limit() == 2**20


def test_a_legacy_code_page_loses_no_output_and_no_name_in_a_file(tmp_path, monkeypatch):
    name = "\N{HEBREW LETTER SHIN}\N{HEBREW LETTER RESH}"
    calls = datasets.make_call_center(10, 7, random_state=0).stack().rename("calls")
    rows = calls.rename_axis(["date", "time"]).reset_index()
    text = rows.assign(queue=name).to_csv(index=False)
    text += rows.assign(queue="sales").to_csv(index=False, header=False)
    (tmp_path / "calls.csv").write_text(text, "utf-8")
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.chdir(tmp_path)
    assert main(["forecast", "calls.csv", "--out", "f.csv", "--jobs", "1"]) == 0
    assert rb"\u05e9\u05e8: forecast for" in console.buffer.getvalue()
    assert name in (tmp_path / "f.csv").read_text("utf-8-sig")
