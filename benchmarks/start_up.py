"""What a command costs from a cold start, and what compiling adds to the very first."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.racing import Row, duration, race, timed

COMMAND = str(Path(sys.executable).with_name("vaxgame"))
DECLARED = Path(__file__).parent.parent / "vaxgame/games/hepatitis-b.toml"


def launch(*words: object, **environment: str) -> Callable[[], str]:
    line, settings = list(map(str, words)), os.environ | environment
    return lambda: (
        subprocess.run(line, capture_output=True, text=True, check=True, env=settings).stdout
    )


def rows() -> Iterator[Row]:
    times, _ = race(
        {"help": launch(COMMAND, "--help"), "numpy": launch(sys.executable, "-c", "import numpy")},
        rounds=15,
    )
    yield Row(
        "`vaxgame --help`",
        duration(times["help"]),
        f"`import numpy` {duration(times['numpy'])}",
        times["help"] / times["numpy"],
        at_most=5,
    )

    with tempfile.TemporaryDirectory() as cache:
        run = launch(
            COMMAND,
            "compare",
            "seasonal",
            "--network",
            "ba:n=1000",
            "--json",
            NUMBA_CACHE_DIR=cache,
            NUMBA_DEBUG_CACHE="1",
        )
        (first, _), (second, log) = timed(run), timed(run)
    check = f"{log.count('data saved')} kernels compiled again"
    yield Row(
        "A second `compare` on a network",
        duration(second),
        f"the first, compiling, {duration(first)}",
        first / second,
        check=check,
    )

    prcc = launch(COMMAND, "sensitivity", DECLARED, "--method", "prcc", "--seed", 1)
    times, _ = race({"prcc": prcc, "solve": launch(COMMAND, "solve", DECLARED)}, rounds=3)
    yield Row(
        "PRCC of a declared game, 1,000 samples",
        duration(times["prcc"]),
        f"one `solve` {duration(times['solve'])}",
        times["prcc"] / times["solve"],
        at_most=20,
    )
