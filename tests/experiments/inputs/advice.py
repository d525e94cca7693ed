"""Following a message's advice, as a user would."""

import io
import re
import shlex
from pathlib import Path

import pandas as pd

CASES = Path(__file__).with_name("cases")


def advised(message, start):
    """The words of the option in a message that starts so."""
    options = re.findall(r"--[a-z-]+ (?:'[^']*'|\S*[^\s.,;])", " ".join(message.split()))
    found = [each for each in options if each.replace("'", "").startswith(start)]
    assert found, message
    return shlex.split(found[0])


def table_of(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return pd.read_csv(io.StringIO(outcome.stdout))


def refusal(outcome):
    assert (outcome.exit_code, outcome.stdout) == (2, ""), outcome.stderr
    return outcome.stderr.rpartition("Error: ")[2]
