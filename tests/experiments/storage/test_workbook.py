"""The workbook of a result's tables, as another library reads it."""

import io
import time

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.utils.escape import unescape

from experiments.storage.workbook import MOST_CELLS, to_workbook


def read(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return {sheet.title: [list(row) for row in sheet.values] for sheet in book}


def test_every_value_comes_back_and_text_is_never_a_formula():
    texts = ["=1+1", "Méga 鯨 <&>", "007", " #N/A", "@SUM(A1)\nb"]
    table = pd.DataFrame(
        {
            "=name": texts,
            "number": [0.1 + 0.2, -1e-300, np.nan, -np.inf, 5.0],
            "count": pd.array([1, None, -3, 2**62 + 1, 0], "Int64"),
            "flag": [True, False, None, np.True_, np.float32(0.5)],
        }
    )
    content = to_workbook({"main": table}, ["=Careful."])
    assert read(content) == {
        "main": [
            ["=name", "number", "count", "flag"],
            [texts[0], 0.30000000000000004, 1, True],
            [texts[1], -1e-300, None, False],
            [texts[2], None, -3, None],
            [texts[3], "-inf", "4611686018427387905", True],
            [texts[4], 5, 0, 0.5],
        ],
        "warnings": [["warning"], ["=Careful."]],
    }
    sheet = openpyxl.load_workbook(io.BytesIO(content))["main"]
    assert {(cell.data_type, cell.quotePrefix) for cell in sheet["A"]} == {("s", True)}


def test_text_that_xml_cannot_hold():
    texts = ["bell\x07\r", "_x0041_"]
    table = pd.DataFrame({"text": [*texts, "x" * 40_000]})
    cells = [unescape(row[0]) for row in read(to_workbook({"main": table}))["main"]]
    assert cells == ["text", *texts, "x" * 32_766 + "…"]


def test_awkward_tables_and_names():
    wide = pd.DataFrame([range(60)], columns=[f"c{n}" for n in range(60)])
    big = pd.DataFrame({"x": np.zeros(MOST_CELLS + 1)})
    sheets = read(to_workbook({"a" * 40: wide, "A" * 41: pd.DataFrame(), "b/ig": big}))
    assert sheets == {
        "a" * 31: [list(wide), list(range(60))],
        "A" * 27 + " 2": [],
        "b_ig": [["note"], ["This table's 200,001 rows are only in b/ig.csv."]],
    }


def test_the_bytes_do_not_depend_on_the_time(monkeypatch):
    tables = {"main": pd.DataFrame({"x": [1.5]})}
    first = to_workbook(tables)
    monkeypatch.setattr(time, "time", lambda: 1e9)
    assert to_workbook(tables) == first
