"""The ways to a locked phone: ntfy's app, and encrypted connections."""

import http.server
import shutil
import ssl
import subprocess
import threading

import certifi
import pytest
from testbed.bedside import free_port, until

from assist.settings import BrokerSettings
from assist.web import certificates, webhooks
from assist.web.broker import publish_once
from assist.web.phone import ntfy_app_link, ntfy_subscription


@pytest.mark.parametrize(
    ("address", "link", "typed"),
    [
        ("https://ntfy.sh/bed-1_a", "ntfy://ntfy.sh/bed-1_a", ("https://ntfy.sh", "bed-1_a")),
        ("http://nas:8080/bed/", "ntfy://nas:8080/bed?secure=false", ("http://nas:8080", "bed")),
        ("HTTPS://me:secret@nas/bed?auth=secret", "ntfy://nas/bed", ("https://nas", "bed")),
        ("http://homeassistant.local:8123/api/webhook/secret", "", None),
        ("https://hooks.nabu.casa/secret", "", None),
        ("https://ntfy.sh/", "", None),
        ("https://[/bed", "", None),
        ("", "", None),
    ],
)
def test_an_address_gives_a_link_for_android_and_what_to_type_on_an_iphone(address, link, typed):
    assert ntfy_app_link(address) == link
    assert ntfy_subscription(address) == typed


class Taker(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()


@pytest.fixture(scope="module")
def encrypted(tmp_path_factory):
    """A certificate for 127.0.0.1, and the ports of a web server and a Mosquitto that show it."""
    folder = tmp_path_factory.mktemp("tls")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out certificate"
    names = "-subj /CN=ward -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{make} {names}".split(), cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "certificate", folder / "key")
    port = free_port()
    # Started by root, Mosquitto would otherwise become a user who cannot read the key.
    (folder / "conf").write_text(
        f"user root\nlistener {port} 127.0.0.1\nallow_anonymous true\ncertfile certificate\nkeyfile key\n"
    )
    command = [shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", "conf"]
    with (
        http.server.HTTPServer(("127.0.0.1", 0), Taker) as server,
        subprocess.Popen(command, cwd=folder) as broker,
    ):
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            until(
                lambda: "be reached" not in publish_once(BrokerSettings("127.0.0.1", port, tls=True), "a", "")
            )
            yield str(folder / "certificate"), server.server_port, port
        finally:
            broker.kill()
            server.shutdown()


@pytest.fixture
def no_roots(tmp_path, monkeypatch):
    """A Python that finds no authority by itself, on a system that has none."""
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "absent"))
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(certificates, "SYSTEM_BUNDLES", ())
    certificates.tls_context.cache_clear()
    yield
    certificates.tls_context.cache_clear()


def troubles(host, web_port, broker_port):
    broker = BrokerSettings(host, broker_port, tls=True)
    return [
        webhooks.send("POST", f"https://{host}:{web_port}/hush", "Come", {}).trouble,
        publish_once(broker, "lamp", "ON"),
    ]


@pytest.mark.parametrize("store", ["certifi", "python", "system"])
def test_an_authority_in_any_store_vouches_for_its_own_names_only(encrypted, no_roots, monkeypatch, store):
    certificate, *ports = encrypted
    if store == "certifi":
        monkeypatch.setattr(certifi, "where", lambda: certificate)
    elif store == "python":
        monkeypatch.setenv("SSL_CERT_FILE", certificate)
    else:
        monkeypatch.setattr(certificates, "SYSTEM_BUNDLES", (f"{certificate}.absent", __file__, certificate))
    assert troubles("127.0.0.1", *ports) == ["", ""]
    assert all("Hostname mismatch" in trouble for trouble in troubles("localhost", *ports))


def test_a_python_without_roots_trusts_ntfys_authority_and_no_stranger(encrypted, no_roots):
    assert not ssl.create_default_context().get_ca_certs()
    assert "ISRG Root X1" in str(certificates.tls_context().get_ca_certs())
    for trouble in troubles("127.0.0.1", *encrypted[1:]):
        assert "certificate that is not trusted" in trouble and "hush" not in trouble
