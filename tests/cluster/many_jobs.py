"""Run several commands in one MPI job, since starting one takes longer than a small solve.

The argument is a JSON file of {name: words}. Each rank writes what it saw beside it.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

from mvvm_gui.commands.main import main
from solver.cluster.launcher import launched_as

jobs, seen = Path(sys.argv[1]), {}
for name, words in json.loads(jobs.read_text()).items():
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        seen[name] = {"status": main(words), "out": out.getvalue(), "err": err.getvalue()}
jobs.with_name(f"seen-{launched_as()[0]}.json").write_text(json.dumps(seen))
