"""What the tests of these studies share."""

import io

import pandas as pd

from validation.tools import ROOT

DATA = ROOT / "examples" / "data"

CALVES = "year,calves\n2000,4\n2001,9\n2002,0\n2003,7\n2005,3\n2006,8\n"

FEMALES = "year,calves,females\n2000,4,9\n2001,9,9\n2002,0,9\n2003,7,9\n2005,3,9\n2006,8,9\n"

SURVEYS = "year,estimate,cv\n2000,1000,0.1\n2005,1300,0.1\n2010,1700,0.1\n2015,2100,0.1\n"

RATES = "stock,first_year,last_year,rate,se\nA,1980,2000,0.05,0.01\nB,1990,2010,0.08,0.02\n"


def frame(text):
    return pd.read_csv(io.StringIO(text))


def first_row(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return frame(outcome.stdout).iloc[0]
