"""Hugging Face's real client, against a hub on loopback whose repositories move on."""

import hashlib
import http.server
import json
import threading
from types import SimpleNamespace

import pytest

from assist.errors import UsageError
from assist.fetching.downloads import fetch
from assist.fetching.pretrained import fetch_model, fetch_voice
from assist.profile.profile import Profile

constants = pytest.importorskip("huggingface_hub.constants")

pytestmark = pytest.mark.live

FIRST = "en_US-first-low"
SECOND = "en_US-second-low"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    return tmp_path


@pytest.fixture
def hub(cache, monkeypatch):
    """Each file holds its own name. While `refuses`, files are described but not given."""
    state = SimpleNamespace(commit="a" * 40, refuses=False)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self, status=200):
            body = self.path.rpartition("/")[2].encode()
            self.send_response(status)
            self.send_header("X-Repo-Commit", state.commit)
            self.send_header("ETag", hashlib.sha256(body).hexdigest())
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            return body

        def do_GET(self):
            self.wfile.write(self.do_HEAD(403 if state.refuses else 200))

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(constants, "ENDPOINT", address)
        template = address + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield state
        server.shutdown()


def test_a_voice_stays_fetched_when_another_is_fetched_later_or_in_vain(hub):
    first = fetch_voice(FIRST)
    hub.commit = "b" * 40
    hub.refuses = True
    with pytest.raises(UsageError, match="cannot be fetched"):
        fetch_voice(SECOND)
    assert fetch_voice(FIRST, download=False) == first
    with pytest.raises(UsageError, match="has not been fetched"):
        fetch_voice(SECOND, download=False)
    hub.refuses = False
    fetch_voice(SECOND)
    for name in (FIRST, SECOND):
        path = fetch_voice(name, download=False)
        assert path.read_text() == f"{name}.onnx"
        assert path.with_name(f"{name}.onnx.json").exists()


def test_progress_over_all_the_files_is_given_as_events(hub, tmp_path, capsys):
    fetch(Profile(tmp_path / "bed"), "voice", FIRST, as_json=True)
    printed = capsys.readouterr()
    # The two files have 25 and 20 bytes.
    events = [json.loads(line) for line in printed.out.splitlines()]
    assert events == [{"event": "download", "share": 0.56}, {"event": "download", "share": 1}]
    assert "%|" not in printed.err


def test_a_model_stays_fetched_when_a_newer_revision_came_only_in_part(cache):
    repository = cache / "models--some--model"
    revisions = {
        "a" * 40: ["config.json", "model.safetensors"],
        "b" * 40: ["config.json", "part-1.safetensors", "model.safetensors.index.json"],
    }
    for commit, names in revisions.items():
        (repository / "snapshots" / commit).mkdir(parents=True)
        for name in names:
            index = '{"weight_map": {"x": "part-1.safetensors", "y": "part-2.safetensors"}}'
            (repository / "snapshots" / commit / name).write_text(index)
    (repository / "refs").mkdir()
    (repository / "refs" / "main").write_text("b" * 40)
    assert fetch_model("some/model", download=False).name == "a" * 40
