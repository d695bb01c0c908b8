"""What every command does with options that it lacks, and with extras that are not installed."""

import socket
import sys

import pytest

from assist.cli import main
from tests.runner import refusal


@pytest.mark.parametrize(
    "words",
    ["setup --json", "service show --json", "fetch voice NAME --channels Fp1=1", "board --channels Fp1=1"],
)
def test_an_option_that_would_do_nothing_is_refused(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    assert "unrecognized arguments" in capsys.readouterr().err


def test_a_port_that_is_taken_is_named(sample):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        assert str(port) in refusal("setup", "--no-browser", "--port", port)
        assert str(port) in refusal("label", sample / "session.vhdr", "--headless", "--port", port)


def test_a_missing_library_is_told_by_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "arff", None)
    (tmp_path / "table.arff").write_text("@relation segments\n")
    assert 'pip install ".[formats]"' in refusal("label", tmp_path / "table.arff", "--headless")
