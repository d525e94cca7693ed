"""What the tests of these studies share."""

import io

import pandas as pd


def table(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return pd.read_csv(io.StringIO(outcome.stdout))
