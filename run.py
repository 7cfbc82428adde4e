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
import signal
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
TOOLS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PROGRAM_SUFFIX = ".exe" if os.name == "nt" else ""
PYTHON = str(TOOLS / f"python{PROGRAM_SUFFIX}")

# .ci/wheels checks this, and the README repeats it.
SUPPORTED = """\
MVVM runs on 64-bit Python 3.11 to 3.14, on
    Windows on x86-64,
    macOS 14 or later on Apple silicon, and
    Linux with glibc 2.34 or later on x86-64, or 2.39 or later on ARM.
With Python 3.11 to 3.13, it also runs on macOS 12 and 13, on Intel Macs, and on Linux with glibc
from 2.28 on x86-64 or 2.31 on ARM."""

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


def pins() -> str:
    return (ROOT / "requirements.txt").read_text("utf-8")


def pins_as_ceilings() -> str:
    """Constraints that keep each pin that has a wheel, and else allow an older version."""
    return pins().replace("==", "<=")


def options_for_wheels() -> list[str]:
    """Forbid source builds: those of VTK, Qt or LLVM take hours, and then usually fail."""
    options = ["--only-binary", ":all:"]
    if sysconfig.get_platform() != "linux-aarch64":
        return options
    say("PyAMG has no wheel for Linux on ARM, so it is compiled here.")
    missing = []
    if not shutil.which("c++"):
        missing.append(("g++", "gcc-c++"))
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        missing.append((f"python3.{sys.version_info.minor}-dev", "python3-devel"))
    if missing and not install_system(missing):
        sys.exit(1)
    return [*options, "--no-binary", "pyamg"]


def pip_install(arguments: list[str], constraints: str) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "constraints.txt")
        file.write_text(constraints, "utf-8")
        return subprocess.run(
            [PYTHON, "-m", "pip", "install", "--quiet", "--constraint", str(file), *arguments],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )


def lacks_wheels(pip_output: str) -> bool:
    """pip also finds no distribution when it cannot connect, but then it has been retrying."""
    unresolved = "No matching distribution" in pip_output or "ResolutionImpossible" in pip_output
    return unresolved and "Retrying" not in pip_output


def install_packages(extra: str) -> None:
    """The pinned versions or, where those have no wheels, the nearest that do."""
    arguments = [*options_for_wheels(), "--editable", f".[{extra}]" if extra else "."]
    done = pip_install(arguments, pins())
    for kind, constraints in [("older", pins_as_ceilings()), ("newer", "")]:
        if done.returncode and lacks_wheels(done.stdout):
            say(f"Some packages have no wheels for this machine. Trying {kind} versions...")
            done = pip_install(arguments, constraints)
    if done.returncode:
        say(done.stdout)
        if lacks_wheels(done.stdout):
            say(f"A package named above has no wheel for {this_python()}.\n{SUPPORTED}")
            sys.exit(1)
    done.check_returncode()


def this_python() -> str:
    return f"Python 3.{sys.version_info.minor} on {sysconfig.get_platform()}"


def needs_new_environment() -> bool:
    if not os.path.isfile(PYTHON) or quietly([PYTHON, "-m", "pip", "--version"]):
        return True
    if any(ENVIRONMENT.glob("installed-*")):
        return False
    # A Python that has no wheels leaves an empty environment, which must not stop the next one.
    is_same_python = (
        f"import sys, sysconfig; sys.exit(sys.version_info.minor != {sys.version_info.minor}"
        f" or sysconfig.get_platform() != {sysconfig.get_platform()!r})"
    )
    return quietly([PYTHON, "-c", is_same_python]) != 0


def prepare_environment(extra: str) -> None:
    """Bring it up to date with the pinned versions, unless it is already."""
    sources = b"".join(
        (ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml")
    )
    wanted = hashlib.sha256(sources + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'application'}"
    if os.path.isfile(PYTHON) and stamp.is_file() and stamp.read_text() == wanted:
        return
    say(f"Setting up {ENVIRONMENT}. The first time, this takes a few minutes.")
    if needs_new_environment():
        venv = f"python3.{sys.version_info.minor}-venv", "python3-pip"
        if not importlib.util.find_spec("ensurepip") and not install_system([venv]):
            sys.exit(1)
        subprocess.run([sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT)], check=True)
    install_packages(extra)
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
        # Many tests start a process, which would compile anew if Python may not keep bytecode.
        subprocess.call([PYTHON, "-m", "compileall", "-q", "solver", "mvvm_gui"], cwd=ROOT)
        options = arguments[1:] or ["--numprocesses=2", "--dist=loadfile", "-m", "not slow"]
        return subprocess.call([PYTHON, "-m", "pytest", *options], cwd=ROOT)
    if task == "lint":
        checks = [
            ["ruff", "check", "."],
            ["ruff", "format", "--check", "."],
            ["mypy"],
            ["lint-imports", "--no-logo"],
        ]
        commands = [[str(TOOLS / f"{tool}{PROGRAM_SUFFIX}"), *rest] for tool, *rest in checks]
        statuses = [subprocess.call(command, cwd=ROOT) for command in commands]
        return 1 if any(statuses) else 0
    command = [PYTHON, "-m", "mvvm_gui", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Windows has no exec. Ctrl+C reaches both processes, and is for the command to answer.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
