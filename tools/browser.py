"""Serve a notebook on 127.0.0.1 and open it in Chromium, for the browser tests and benchmark."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from socket import socket
from tempfile import TemporaryDirectory
from urllib.parse import urlparse

from playwright.sync_api import Locator, Page, expect, sync_playwright
from playwright.sync_api import TimeoutError as Timeout

ROOT = Path(__file__).resolve().parent.parent
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 90_000  # milliseconds; a cold server on a busy machine is slow
expect.set_options(timeout=PATIENCE)


def _command(app: str, notebook: Path, port: int, token: str) -> list[str]:
    if app == "voila":
        return [
            "voila",
            notebook.name,
            f"--port={port}",
            "--Voila.ip=127.0.0.1",
            f"--token={token}",
        ]
    root = ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    server = [f"--port={port}", "--ip=127.0.0.1", f"--IdentityProvider.token={token}"]
    return ["jupyterlab", *server, "--ServerApp.port_retries=0", *offline, *root]


@contextmanager
def served(app: str, notebook: Path) -> Iterator[str]:
    """The address of a copy of the notebook in "voila" or "lab", with settings of its own."""
    with socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    with TemporaryDirectory() as home:
        shutil.copy(notebook, home)
        settings = Path(home, "lab", "user-settings", "@jupyterlab", "notebook-extension")
        settings.mkdir(parents=True)
        (settings / "tracker.jupyterlab-settings").write_text(json.dumps({"windowingMode": "none"}))
        env = {**os.environ, "PYTHONPATH": str(ROOT), "JUPYTER_CONFIG_DIR": home}
        env |= {"JUPYTER_RUNTIME_DIR": home}
        env.pop("MPLBACKEND", None)
        command = [sys.executable, "-m", *_command(app, notebook, port, token), "--no-browser"]
        with open(log := Path(home, "server.log"), "w") as stream:
            server = subprocess.Popen(command, cwd=home, env=env, stdout=stream, stderr=stream)
        try:
            deadline = time.monotonic() + PATIENCE / 1000
            while f":{port}/" not in log.read_text():
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{app} did not start:\n{log.read_text()}")
                time.sleep(0.2)
            path = "" if app == "voila" else f"lab/tree/{notebook.name}"
            yield f"http://127.0.0.1:{port}/{path}?token={token}"
        finally:
            server.terminate()
            try:
                server.wait(20)
            except subprocess.TimeoutExpired:
                server.kill()


@contextmanager
def opened(app: str, notebook: Path, reloads: int = 0) -> Iterator[Page]:
    """The notebook in a laptop-sized window that can reach its own server and nothing else."""
    with served(app, notebook) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.set_default_timeout(PATIENCE)
        ours = urlparse(address).netloc
        page.route(
            lambda url: url.startswith("http") and urlparse(url).netloc != ours, lambda r: r.abort()
        )
        for _ in range(reloads):
            with suppress(Timeout):
                page.goto(address, timeout=20_000)
                break
        else:
            page.goto(address)
        if app == "lab":
            expect(page.locator(".jp-StatusBar-Widget").get_by_text("| Idle")).to_be_visible()
            page.locator(".jp-CodeCell .cm-content").first.click()
            page.keyboard.press("Control+Enter")
        expect(page.locator("img.widget-image").first).to_be_visible()
        yield page
        browser.close()


def slider(page: Page, description: str) -> Locator:
    """The slider with exactly this description."""
    label = page.locator(".widget-label").get_by_text(description, exact=True)
    return page.locator(".widget-slider").filter(has=label).first
