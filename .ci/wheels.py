"""Check that run.py would find wheels on each platform that the README names.

uv resolves for another platform, with that platform's markers, from the packages' metadata alone.
"""

import os
import runpy
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# The last Qt for older systems refuses Python 3.14. pip heeds such a ceiling, but uv does not.
# Nor has the last rasterio for macOS 13 a wheel for it.
UP_TO_3_13 = PYTHONS[:3]


@dataclass(frozen=True)
class Target:
    platform: str  # as uv names it
    pinned: bool  # or else run.py falls back to older versions
    macos: str = ""
    pythons: tuple[str, ...] = PYTHONS
    compiles: tuple[str, ...] = ()


TARGETS = [
    Target("x86_64-pc-windows-msvc", pinned=True),
    Target("aarch64-apple-darwin", pinned=True, macos="14.0"),
    Target("x86_64-manylinux_2_34", pinned=True),
    Target("aarch64-manylinux_2_39", pinned=False, compiles=("pyamg",)),
    Target("aarch64-apple-darwin", pinned=False, macos="13.0", pythons=UP_TO_3_13),
    Target("aarch64-apple-darwin", pinned=False, macos="12.0", pythons=UP_TO_3_13),
    Target("x86_64-apple-darwin", pinned=False, macos="12.0", pythons=UP_TO_3_13),
    Target("x86_64-manylinux_2_28", pinned=False, pythons=UP_TO_3_13),
    Target("aarch64-manylinux_2_31", pinned=False, pythons=UP_TO_3_13, compiles=("pyamg",)),
]


def package_names(pins: str) -> set[str]:
    return {canonicalize_name(line.split("==")[0]) for line in pins.splitlines() if "==" in line}


def resolve(target: Target, python: str, constraints: str) -> subprocess.CompletedProcess[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["test"], *extras["lint"]]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "constraints.txt").write_text(constraints, "utf-8")
        command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", "--no-header"]
        command += ["--constraint", "constraints.txt", "--output-file", "resolved.txt"]
        command += ["--only-binary", ":all:", "--prerelease", "disallow", "--no-python-downloads"]
        command += ["--python-platform", target.platform, "--python-version", python]
        done = subprocess.run(
            command,
            input="\n".join(line for line in wanted if not line.startswith(target.compiles)),
            cwd=folder,
            env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": target.macos},
            capture_output=True,
            text=True,
        )
        if done.returncode == 0:
            done.stdout = Path(folder, "resolved.txt").read_text("utf-8")
    return done


def main() -> int:
    run = runpy.run_path(str(ROOT / "run.py"))
    pins, ceilings = run["pins"](), run["pins_as_ceilings"]()
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary", ":all:"]
    subprocess.run([*install, "--constraint", "requirements.txt", "uv"], check=True, cwd=ROOT)
    status = 0
    for target in TARGETS:
        for python in target.pythons:
            done = resolve(target, python, pins if target.pinned else ceilings)
            unpinned = package_names(done.stdout) - package_names(pins)
            if done.returncode:
                verdict, status = f"FAILED\n{done.stderr}", 1
            elif target.pinned and unpinned:
                verdict, status = f"FAILED: requirements.txt lacks {sorted(unpinned)}", 1
            else:
                verdict = "as pinned" if target.pinned else "with older versions"
            system = f"{target.platform} {target.macos}".strip()
            print(f"Wheels for Python {python} on {system}: {verdict}", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
