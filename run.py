#!/usr/bin/env python3
"""Run MVVM from a checkout, on a machine that has only Python.

python3 run.py                 start the application
python3 run.py test [...]      run the tests, with any arguments for pytest
python3 run.py lint            run ruff, mypy and import-linter
python3 run.py COMMAND ...     run any mvvm command
"""

from __future__ import annotations

import ctypes
import glob
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
TOOLS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(TOOLS / "python")

# What Qt and VTK load on Linux, and the Debian package of each.
LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    **{
        f"libxcb-{name}.so.{version}": f"libxcb-{name}{version}"
        for name, version in [
            *((name, 0) for name in "cursor glx image randr render-util shape shm xfixes".split()),
            *((name, 1) for name in "keysyms sync util xkb".split()),
            ("icccm", 4),
        ]
    },
}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_packages(for_tests: bool) -> list[tuple[str, str]]:
    """Each under its Debian name and its Fedora name."""
    missing = [(deb, f"{name}()(64bit)") for name, deb in LIBRARIES.items() if not can_load(name)]
    if not glob.glob("/usr/lib*/dri/*.so") + glob.glob("/usr/lib/*/dri/*.so"):
        missing.append(("libgl1-mesa-dri", "mesa-dri-drivers"))
    if not glob.glob("/usr/share/fonts/**/*.[ot]tf", recursive=True):
        missing.append(("fonts-dejavu-core", "dejavu-sans-fonts"))
    if for_tests:
        programs = {"Xvfb": ("xvfb", "xorg-x11-server-Xvfb"), "xauth": ("xauth", "xorg-x11-xauth")}
        missing += [names for program, names in programs.items() if not shutil.which(program)]
    return missing


def install_system(packages: list[tuple[str, str]]) -> bool:
    """Install them if we have the right to; otherwise print the line that does."""
    if shutil.which("apt-get"):
        names = [deb for deb, _ in packages]
        steps = [["apt-get", "update"], ["apt-get", "install", "-y", *names]]
    elif shutil.which("dnf"):
        steps = [["dnf", "install", "-y", *(rpm for _, rpm in packages)]]
    else:
        say("Install what your system calls these Debian packages, if the window fails to open:")
        say("    " + " ".join(deb for deb, _ in packages))
        return True
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    allowed = not prefix or shutil.which("sudo") and not quietly([*prefix, "true"])
    if allowed:
        say("Installing system libraries...")
        unattended = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive"]
        if [quietly([*unattended, *step]) for step in steps][-1] == 0:
            return True
    quoted = (" ".join(f"'{w}'" if "(" in w else w for w in ["sudo", *step]) for step in steps)
    say("Some system libraries are missing. Run this, and then try again:")
    say("    " + " && ".join(quoted))
    return False


def quietly(command: list[str]) -> int:
    return subprocess.call(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def prepare_environment(extra: str) -> None:
    """Bring it up to date with the pinned versions, unless it is already."""
    sources = b"".join(
        (ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml")
    )
    wanted = hashlib.sha256(sources + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'application'}"
    if shutil.which(PYTHON) and stamp.is_file() and stamp.read_text() == wanted:
        return
    say(f"Setting up {ENVIRONMENT}. The first time, this takes a few minutes.")
    if not shutil.which(PYTHON) or quietly([PYTHON, "-m", "pip", "--version"]):
        venv = f"python3.{sys.version_info.minor}-venv", "python3-pip"
        if not importlib.util.find_spec("ensurepip") and not install_system([venv]):
            sys.exit(1)
        subprocess.run([sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT)], check=True)
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--constraint", "requirements.txt"]
    target = f".[{extra}]" if extra else "."
    subprocess.run([*install, "--editable", target], check=True, cwd=ROOT, stdout=sys.stderr)
    quietly([PYTHON, "-m", "compileall", str(ROOT / "solver"), str(ROOT / "mvvm_gui")])
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is run by whatever Python there is)
        say("MVVM needs Python 3.11 or later.")
        return 1
    task = arguments[0] if arguments[:1] in (["test"], ["lint"]) else ""
    opens_window = len(arguments) < 2 and (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"))
    if sys.platform == "linux" and (task == "test" or opens_window or arguments[:1] == ["figure"]):
        missing = missing_packages(for_tests=task == "test")
        if missing and not install_system(missing) and arguments[:1] != ["figure"]:
            return 1
    try:
        prepare_environment(task)
    except subprocess.CalledProcessError:
        say("The environment could not be set up; the messages above say why.")
        return 1
    if task == "test":
        options = arguments[1:] or ["--numprocesses=2", "--dist=loadfile"]
        return subprocess.call([PYTHON, "-m", "pytest", *options], cwd=ROOT)
    if task == "lint":
        checks = [
            ["ruff", "check", "."],
            ["ruff", "format", "--check", "."],
            ["mypy"],
            ["lint-imports", "--no-logo"],
        ]
        return max(subprocess.call([str(TOOLS / tool), *rest], cwd=ROOT) for tool, *rest in checks)
    command = [PYTHON, "-m", "mvvm_gui", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
