import os
import subprocess
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def golden():
    return TOP / "tests" / "golden"


@pytest.fixture(scope="session")
def command():
    """Runs the lzw command of this checkout, and returns its output."""
    program = os.environ.get("LZW_COMMAND", TOP / "target" / "debug" / "lzw")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("LZW_")}

    def run(*arguments, input=b""):
        return subprocess.run(
            [program, *arguments], input=input, env=environment, stdout=subprocess.PIPE, check=True
        ).stdout

    return run
