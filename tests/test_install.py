"""The wheel, installed with nothing but its declared dependencies, away from the checkout."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
import tomllib
import venv
from contextlib import suppress
from importlib.metadata import distribution, distributions
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

import pytest
from packaging.requirements import Requirement

CHECKOUT = Path(__file__).parents[1]
PACKAGES = ("engine", "dashboard", "assets")
SCRIPTS = "Scripts" if os.name == "nt" else "bin"
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def fetch(url):
    with build_opener(ProxyHandler({})).open(url, timeout=120) as response:
        return response.read()


def site_packages(home):
    return Path(sysconfig.get_path("purelib", "venv", {"base": str(home / "venv")}))


def link_requirements(package, site, seen=None):
    """Borrows what `package` declares, and only that, from the running environment: far quicker than a download."""
    seen = set() if seen is None else seen
    for requirement in map(Requirement, package.requires or []):
        if requirement.name in seen or (requirement.marker and not requirement.marker.evaluate({"extra": ""})):
            continue
        seen.add(requirement.name)
        found = distribution(requirement.name)
        assert requirement.specifier.contains(found.version, prereleases=True)
        for top in {path.parts[0] for path in found.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(found.locate_file(top))
        link_requirements(found, site, seen)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("install")
    source = home / "source"  # a copy, since building leaves files beside its source
    for package in PACKAGES:
        shutil.copytree(CHECKOUT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "bsde_lab.py"):
        shutil.copy(CHECKOUT / name, source)
    pip = (sys.executable, "-m", "pip")
    run(*pip, "wheel", "--no-deps", "--wheel-dir", home, source, cwd=home)
    venv.create(home / "venv", symlinks=os.name != "nt")
    run(*pip, "--python", home / "venv", "install", "--no-deps", *home.glob("*.whl"), cwd=home)
    (wheel,) = distributions(name="bsde-lab", path=[str(site_packages(home))])
    link_requirements(wheel, site_packages(home))
    return home


@pytest.mark.parametrize(
    ("system", "machine", "pythons", "newest"),
    [
        ("linux", "x86_64", range(11, 16), ("0.68.1", "0.50.0")),
        ("linux", "aarch64", range(11, 16), ("0.68.1", "0.50.0")),
        ("darwin", "arm64", range(11, 16), ("0.68.1", "0.50.0")),
        ("darwin", "x86_64", range(11, 14), ("0.62.1", "0.45.1")),
        ("win32", "AMD64", range(11, 16), ("0.68.1", "0.50.0")),
        ("win32", "ARM64", range(13, 15), ("0.68.1", "0.50.0")),
        ("linux", "ppc64le", (), ()),
        ("freebsd14", "amd64", (), ()),
    ],
)
def test_numba_and_llvmlite_are_required_just_where_they_have_wheels(system, machine, pythons, newest):
    """The wheels are those that `pip download --only-binary :all: --platform` finds."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    compilers = [each for each in map(Requirement, project["dependencies"]) if each.name in ("numba", "llvmlite")]
    for minor in range(11, 18):
        there = {"sys_platform": system, "platform_machine": machine, "python_version": f"3.{minor}"}
        required = [each.specifier for each in compilers if each.marker.evaluate(there)]
        for allowed, version in zip(required, newest if minor in pythons else (), strict=True):
            assert version in allowed and f"0.{int(version.split('.')[1]) + 1}.0" not in allowed


def test_every_module_and_asset_is_installed(home):
    source, site = home / "source", site_packages(home)
    wanted = [path.relative_to(source) for package in PACKAGES for path in (source / package).rglob("*.*")]
    needed = [path for path in wanted if path.suffix not in (".png", ".gif")]  # pictures are the README's
    assert [path for path in needed if not (site / path).exists()] == []


def test_solve_and_reproduce(home):
    command = home / "venv" / SCRIPTS / "bsde-lab"
    assert json.loads(run(command, "solve", "two-rate-call", "--json", cwd=home))["y"] == pytest.approx(
        26.3305, abs=1e-4
    )
    assert "8 match" in run(command, "reproduce", "sabr-nodes", cwd=home)


def test_serve_gives_the_page_and_all_that_it_links(home):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    url, log, page = f"http://127.0.0.1:{port}/dashboard", home / "serve.log", ""
    command = [home / "venv" / SCRIPTS / "bsde-lab", "serve", "--port", str(port)]
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=home, env=ENVIRONMENT, stdout=output, stderr=output) as server,
    ):
        try:
            deadline = time.monotonic() + 180
            while not page:
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.3)
                with suppress(OSError):
                    page = fetch(url).decode()
            assert "<title>BSDE Lab" in page, log.read_text()
            links = re.findall(r'<(?:script|link|img)\b[^>]*?\b(?:src|href)="(?!data:)([^"]+)"', page)
            assert links
            for link in {urljoin(url, link) for link in links}:
                assert link.startswith(f"http://127.0.0.1:{port}/")
                assert fetch(link)
        finally:
            server.terminate()
    assert "Traceback" not in log.read_text()
