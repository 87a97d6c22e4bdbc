"""Signals with dates and times of day, from files and from pandas."""

import datetime
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rtes
from rtes.model.load import load_model
from rtes.model.store import fingerprint
from tests.model.helpers import ROOT, document, refusal, write

DAYS = pd.to_datetime(["2020-02-28", "2020-03-01", "2021-02-28"])
RAIN = pd.Series([1.0, 2.0, 3.0], DAYS)


def reading(file, **more):
    return document(signals={"u": {"file": file, **more}}, drift={"x": "u"})


def table(folder, cells):
    return write(folder, "t;u\n" + "".join(f"{cell};1,5\n" for cell in cells.split("|")), "u.csv")


def times(source, overrides=None):
    return load_model(source, overrides).signals["u"].times.tolist()


@pytest.mark.parametrize(
    ("cells", "keys", "expected"),
    [
        ("2020-02-28|2020-03-01", {}, [0, 48]),
        ("2020/2/28|2020/3/1 6:30", {}, [0, 54.5]),
        ("0099-12-31|0100-01-01", {}, [0, 24]),
        ("2020-02|2020-03", {}, [0, 29 * 24]),
        ("28/02/2020|01/03/2020", {}, [0, 48]),
        ("2/28/2020 12:00 AM|3/1/2020 12:30\u202fPM", {}, [0, 60.5]),
        ("28.02.2020 00:00:00|01.03.2020 24:00", {}, [0, 72]),
        ("28-Feb-2020|1 March 2020|Mar 2, 2020|June 1, 2020", {}, [0, 48, 72, 94 * 24]),
        ("01/02/2020|01/03/2020", {"date_order": "dmy"}, [0, 29 * 24]),
        ("01/02/2020|01/03/2020", {"date_order": "mdy"}, [0, 24]),
        ("12/31/99|1/1/00", {"date_order": "mdy"}, [0, 24]),
        ("99-12-31|00-01-01", {"date_order": "ymd"}, [0, 24]),
        ("28/02/2020|05/03/2020", {"origin": "01/03/2020"}, [-48, 96]),
        ("2020-10-25 02:30:00+02:00|2020-10-25T02:30+0100|2020-10-25T03:30:00Z", {}, [0, 1, 3]),
        ("2020-01-01T00:00-03:30|2020-01-02 00:00 UTC", {"origin": "2020-01-01T04:00Z"}, [-0.5, 20]),
        ("Jan 2020|February-2020|2020 Mar|04/2020|2020M05", {"unit": "day"}, [0, 31, 60, 91, 121]),
        ("2020Q1|2020-Q2|Q3 2020", {"unit": "day", "origin": "2020Q2"}, [-91, 0, 91]),
        ("2020-W01|2020W53|2021-W01-3", {"unit": "day", "origin": "2020-01-01"}, [-2, 362, 371]),
        ("2020-01-06/2020-01-12|2020-01-13/2020-01-19", {"unit": "week"}, [0, 1]),
        ("Mon, 02 Mar 2020|Tuesday, March 3, 2020|Thurs 2020-03-05 6:00", {}, [0, 24, 78]),
        ("Mon, 02 Mar 2020 10:00:00 GMT|Mon, 02 Mar 2020 10:00:00 -0500", {}, [0, 5]),
        ("2020-03-08 00:00-05:00|2020-03-09 00:00-04:00", {}, [0, 23]),
        ("2020-03-08 00:00-05:00|2020-03-08 01:00-05:00|2020-03-08 03:00-04:00", {}, [0, 1, 2]),
        ("2020-03-08 13:00-05:00|2020-03-08 14:00-08:00", {}, [0, 4]),
        ("00:00-05:00|01:00-05:00", {}, [0, 1]),
        ("00:00:00-01:00|01:00:00-02:00", {}, [0, 2]),
        ("13:45|13:45:09|2:45 pm|37:45:00", {}, [0, 0.0025, 1, 24]),
        ("9:00:00.1|9:00:00,35|9:00:01", {"unit": "ms"}, [0, 250, 900]),
        ("-1 days +23:00:00|0 days 01:30:00|2 days", {"origin": "0:00"}, [-1, 1.5, 48]),
    ],
)
def test_spellings(tmp_path, cells, keys, expected):
    assert times(reading(table(tmp_path, cells), **{"unit": "hour"} | keys)) == expected


@pytest.mark.parametrize(
    ("cells", "keys", "told"),
    [
        ("01/02/2020|01/03/2020", {}, "line 2, column `t`: `01/02/2020` could have the day or the month"),
        ("31/12/20|01/01/21", {}, "no year of four digits"),
        ("13/01/2020|01/14/2020", {}, "has the month first"),
        ("13/01/2020|14/01/2020", {"date_order": "mdy"}, "no date in the order mdy"),
        ("2021-02-28|2021-02-29", {}, "not in the calendar"),
        ("2021-02-28|2021-03-01 25:00", {}, "no time of day"),
        ("2021-02-28|soon 1", {}, "not a date"),
        ("2021-02-28|", {}, "line 3, column `t`: the cell is empty"),
        ("2021-02-28|13:45", {}, "has no date"),
        ("2021-02-28 1:00|2021-03-01 1:00Z", {}, "has a time zone"),
        ("2021-02-28 1:00Z|2021-03-01 1:00Z", {"origin": "2021-02-28"}, "13:45+01:00"),
        ("00:00-01:00|01:00-02:00|02:00-03:00", {}, "line 2, column `t`: `00:00-01:00` could be a span"),
        ("00:00-00:15|00:15-01:00", {}, "could be a span"),
        ("2020-01-01 00:00-01:00|2020-01-01 01:00-02:00", {}, "could be a span"),
        ("2020-01-01T08:00-09:00|2020-01-02T08:00-12:00", {}, "could be a span"),
        ("06:00-14:00|14:00-22:00", {}, "write only its start"),
        ("0:00 - 1:00|1:00 - 2:00", {}, "not a date or a time of day"),
        ("2020-01-01 00:00+25:00|2020-01-02 00:00+25:00", {}, "no time zone"),
        ("2020-01-01 00:00+01:75|2020-01-02 00:00+01:75", {}, "no time zone"),
        ("Jan-20|Feb-20", {}, "`Jan-20` is not a date"),
        ("2010-11|2011-12", {}, "a month or two years"),
        ("2021-W52|2021-W53", {}, "line 3, column `t`: `2021-W53` is not in the calendar"),
        ("Mon, 02 Mar 2020|Mon, 03 Mar 2020", {}, "is not that weekday"),
        ("Mon 02/03/2020|Tue 03/03/2020", {"date_order": "dmy", "origin": "Tue 02/03/2020"}, "order dmy"),
        ("23:00|01:00", {}, "pass midnight"),
        ("20210228|20210301", {}, "plain numbers"),
        ("2021-02-28|2021-03-01", {"unit": "fortnight"}, "unknown"),
    ],
)
def test_what_is_refused(tmp_path, cells, keys, told):
    assert told in refusal(reading(table(tmp_path, cells), **{"unit": "hour"} | keys))


def test_both_remedies_for_what_could_be_a_span(tmp_path):
    told = refusal(reading(table(tmp_path, "00:00-01:00|01:00-02:00"), unit="hour"))
    assert "only its start" in told and "13:45 UTC-01:00" in told
    assert times(reading(table(tmp_path, "00:00|01:00"), unit="hour")) == [0, 1]
    assert times(reading(table(tmp_path, "00:00 UTC-01:00|01:00 UTC-02:00"), unit="hour")) == [0, 2]


def test_the_remedy_for_excels_day_numbers(tmp_path):
    told = refusal(reading(table(tmp_path, "43891|43891,3333333333"), unit="hour"))
    dates = eval(re.search(r"`(pd\..*)`", told)[1], {"pd": pd, "t": pd.Series([43891, 43891.3333333333])})
    assert times(reading(pd.DataFrame({"t": dates, "u": 1}), unit="hour", origin="2020-03-01")) == [0, 8]


def test_the_unit_is_never_guessed_and_may_be_changed(tmp_path):
    source = reading(table(tmp_path, "2020-01-01|2020-01-15"))
    assert "`unit: day`" in refusal(source)
    assert times(load_model(source, {"signals.u.unit": "days"}), {"signals.u.unit": "week"}) == [0, 2]


def test_signals_whose_first_dates_differ_get_a_warning():
    signals = {"u": {"file": RAIN, "unit": "day"}, "v": {"file": RAIN[1:], "unit": "day"}}
    source = document(signals=signals, drift={"x": "a*u*v"})
    assert "same `origin`" in load_model(source).warnings[0]
    assert not load_model(source, {f"signals.{name}.origin": "2020-03-01" for name in signals}).warnings
    assert not load_model(source, {"signals.v": RAIN}).warnings


def test_grouped_numbers_are_not_dates(tmp_path):
    assert times(reading(table(tmp_path, "-1 234,5|1 234,5"))) == [-1234.5, 1234.5]
    assert "starts at 1234.5" in refusal(reading(table(tmp_path, "1.234,5|2.234,5")))


@pytest.mark.parametrize(
    "kind",
    [
        pa.timestamp("ms"),
        pa.timestamp("ns", "Europe/Berlin"),
        pa.date32(),
        pa.duration("us"),
        pa.time32("ms"),
    ],
)
def test_parquet_types(tmp_path, kind):
    hours = 24 if kind == pa.date32() else 2
    ticks = 1 if kind == pa.date32() else int(np.timedelta64(hours, "h") // np.timedelta64(1, kind.unit))
    pq.write_table(pa.table({"t": pa.array([ticks, 3 * ticks], kind), "u": [1, 2]}), tmp_path / "u.parquet")
    assert times(reading(tmp_path / "u.parquet", unit="hour")) == [0, 2 * hours]


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet"])
@pytest.mark.parametrize("index", [DAYS, DAYS.tz_localize("Asia/Tokyo"), DAYS - DAYS[1]])
def test_what_pandas_writes(tmp_path, writer, index):
    getattr(RAIN.set_axis(index).to_frame("u"), writer)(tmp_path / "u")
    assert times(reading(tmp_path / "u", unit="day")) == [0, 2, 366]


@pytest.mark.parametrize("as_index", [False, True])
@pytest.mark.parametrize(
    ("column", "keys", "expected"),
    [
        (pd.RangeIndex(0, 30, 10), {}, [0, 10, 20]),
        (pd.Categorical([0, 2, 366]), {}, [0, 2, 366]),
        (pd.period_range("2020Q1", periods=3, freq="Q"), {"unit": "day"}, [0, 91, 182]),
        (pd.Categorical(DAYS), {"unit": "day"}, [0, 2, 366]),
        (pd.Categorical(DAYS.strftime("%d/%m/%Y")), {"unit": "day"}, [0, 2, 366]),
    ],
)
def test_a_table_and_its_parquet_file_read_alike(tmp_path, as_index, column, keys, expected):
    frame = pd.DataFrame({"u": pd.Categorical([1, 2, 3])}, pd.Index(column, name="t"))
    frame = frame if as_index else frame.reset_index()
    frame.to_parquet(tmp_path / "u")
    assert times(reading(frame, **keys)) == times(reading(tmp_path / "u", **keys)) == expected


def test_periods_in_a_process_that_has_written_none(tmp_path):
    RAIN.to_period("D").to_frame("u").to_parquet(tmp_path / "u")
    source = reading(str(tmp_path / "u"), unit="day")
    program = f"import rtes; print(rtes.load_model({source!r}).signals['u'].times.tolist())"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT).strip() == b"[0.0, 2.0, 366.0]"


def test_a_stored_range_that_is_unnamed_or_out_of_date_is_not_the_times(tmp_path):
    frame = pd.DataFrame({"u": [1, 2, 3]})
    for stored in (pa.table(frame), pa.table(frame.rename_axis("t")).slice(1)):
        pq.write_table(stored, tmp_path / "u")
        assert "has no column `t`" in refusal(reading(tmp_path / "u"))


@pytest.mark.parametrize(
    "pick",
    [
        lambda d: d[d.u > 0].u,
        lambda d: d.u.dropna(),
        lambda d: d[["u"]].dropna(),
        lambda d: d.u.dropna().rename(),
    ],
)
def test_row_numbers_are_never_times_and_both_remedies_work(pick):
    frame = pd.DataFrame({"t": [0, 10, 20, 30], "u": [1, None, 2, 3]})
    told = refusal(reading(pick(frame)))
    assert "`.set_index('t')`" in told and "`.rename_axis('t')`" in told
    assert times(reading(pick(frame.set_index("t")))) == [0, 20, 30]
    assert times(reading(pick(frame).rename_axis("t"))) == [0, 2, 3]


@pytest.mark.parametrize("index", [[0, 1, 2], [0, 2, 366]])
def test_an_unnamed_index_that_may_be_the_times_is_read_with_a_warning(index):
    series = RAIN.set_axis(index)
    assert times(reading(series)) == index
    assert "may only number the rows" in load_model(reading(series)).warnings[0]
    assert load_model(reading(series.rename_axis("t"))).warnings == ()


@pytest.mark.parametrize(
    "signal",
    [
        RAIN.set_axis([0, 2, 366]),
        {"file": RAIN.set_axis(pd.Categorical(DAYS.to_period("D"))), "unit": "day"},
        pd.DataFrame({"t": [0, 2, 366], "u": [1, 2, 3], "notes": [[], [1], None]}),
        {"file": RAIN, "unit": "day", "origin": datetime.date(2020, 2, 28)},
        {"file": RAIN.to_period("D").to_frame("rain"), "unit": "day", "origin": DAYS[0]},
        {"file": RAIN.rename_axis("date").to_frame("u"), "time": "date", "unit": "day"},
        {
            "file": pd.DataFrame({"on": DAYS.strftime("%d/%m/%Y"), "u": [1, 2, 3]}),
            "time": "on",
            "unit": "day",
        },
    ],
)
def test_tables_in_python(signal):
    model = pickle.loads(pickle.dumps(load_model(document(signals={"u": signal}, drift={"x": "u"}))))
    assert (times(model), model.signals["u"].values.tolist()) == ([0, 2, 366], [1, 2, 3])


def test_tables_that_are_refused():
    assert "with `time`" in refusal(reading(RAIN.rename("u").reset_index()))
    assert "only number the rows" in refusal(reading(RAIN.reset_index(drop=True)))
    assert times(reading(RAIN.reset_index(drop=True).rename_axis("t"))) == [0, 1, 2]
    assert "rename_axis('date')" in refusal(reading(RAIN.to_frame("u"), time="date", unit="day"))
    assert "row 1 (counting from 0)" in refusal(reading(RAIN.where(RAIN != 2), unit="day"))
    assert "has no time" in refusal(reading(RAIN.set_axis(DAYS.where(DAYS[1] != DAYS)), unit="day"))
    assert "this is a Series" in refusal(document(state={"x": RAIN}))
    assert "use `signals`" in refusal(document(parameters={"a": RAIN}))


def test_a_run_with_a_table_is_saved_and_swept(tmp_path):
    source, keys = reading(RAIN, unit="day"), {"steps": 4, "runs": 16, "verify": False}
    result = rtes.simulate(source, out=tmp_path / "one", **keys, **{"model.signals.u": 2 * RAIN})
    assert result.terminal.x[0] == rtes.load_run(tmp_path / "one").terminal.x[0] == 3
    stored = load_model(tmp_path / "one" / "model.yaml")
    assert fingerprint(stored) == fingerprint(load_model(source, {"signals.u.file": 2 * RAIN}))
    swept = rtes.sweep(
        "simulate", source, {"model.signals.u": [RAIN, 3 * RAIN]}, out=tmp_path / "two", **keys
    )
    assert swept.summary["mean"].tolist() == [2, 4]
