"""Times as people type and save them, against the standard library's calendar."""

import datetime as dt
import time as system_time

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import igwr_bridge as igwr
from igwr_bridge._base.errors import InputError
from igwr_bridge._problem.build import build
from igwr_bridge._problem.labelled import new_places

DATES = [dt.date(1996, 4, 23), dt.date(1996, 4, 3), dt.date(1996, 12, 31), dt.date(1997, 1, 1)]
DATES += [dt.date(1997, 2, 28), dt.date(2000, 2, 29)]
STAMPS = pd.Series(pd.to_datetime(DATES))


def days(dates):
    return [(date - dt.date(1970, 1, 1)).days for date in dates]


def frame(times):
    times = pd.Series(times)
    values = np.random.default_rng(0).uniform(200, 300, (len(times), 4))
    return pd.DataFrame(values, columns=["z", "a", "u", "v"]).assign(when=times)


def built(times, **more):
    """Short columns are repeated, since a problem needs five rows."""
    times = pd.concat([pd.Series(times)] * (1 if len(times) > 4 else 5), ignore_index=True)
    return build("z ~ .", frame(times), coords=("u", "v"), time="when", **more)


def read(times):
    return built(times).problem.space.time[: len(times)]


def of_new(trained, times, time=None):
    return new_places(built(trained), frame(times), None, None, time).places.time


def spelt(pattern, dates=DATES):
    return [date.strftime(pattern) for date in dates]


PATTERNS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%B %d, %Y"]
PATTERNS += ["%d-%b-%y", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%d%b%Y", "%a, %d %b %Y", "%Y%m%d"]
PATTERNS += ["%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM", "%G-W%V-%u", "%d%b%Y:00:00:00"]
SAVED = [STAMPS.astype(f"datetime64[{unit}]") for unit in ("s", "ms", "us", "ns")]
SAVED += [DATES, STAMPS.dt.to_period("D"), STAMPS.dt.tz_localize("UTC"), STAMPS.astype(object)]
SAVED += [pd.Series(DATES, dtype=pd.ArrowDtype(pa.date32())), list(map(int, spelt("%Y%m%d")))]


@pytest.mark.parametrize("category", [False, True])
def test_every_form_of_a_date_gives_its_day(category):
    for column in [*map(spelt, PATTERNS), *SAVED]:
        column = pd.Series(column).astype("category") if category else column
        assert read(column).tolist() == days(DATES), column


@settings(max_examples=25)
@given(
    st.lists(
        st.datetimes(dt.datetime(1900, 1, 1), dt.datetime(2100, 1, 1)), min_size=4, max_size=8
    ),
    st.sampled_from(["%d/%m/%Y %H:%M:%S%z", "%m-%d-%Y %I:%M:%S %p %z", "%Y-%m-%dT%H:%M:%S%z"]),
    st.integers(-48, 56),
)
def test_clock_times_and_offsets_give_the_moment(moments, pattern, quarters):
    zone = dt.timezone(dt.timedelta(minutes=15 * quarters))
    moments = [m.replace(microsecond=0, tzinfo=zone) for m in [*moments, dt.datetime(1896, 4, 23)]]
    expected = [moment.timestamp() / 86_400 for moment in moments]
    np.testing.assert_allclose(read(spelt(pattern, moments)), expected, rtol=0, atol=1e-9)


def test_a_period_is_its_first_day():
    expected = days([dt.date(1996, 4, 1), dt.date(1997, 10, 1)])
    months = pd.PeriodIndex(["1996-04", "1997-10"], freq="M")
    for column in (["1996-04", "1997-10"], ["1996Q2", "Q4 1997"], ["Apr-96", "10/1997"], months):
        assert read(column).tolist() == expected
    assert read([199604, 199710]).tolist() == expected
    assert "read as dates, YYYYMM" in built([199604, 199710]).notes[-1]


def test_two_digit_years_stay_together():
    dates = pd.date_range("2001-01-01", "2024-12-31", freq="97D").date
    assert read(spelt("%d/%m/%y", dates)).tolist() == days(dates)
    for first in (1948, 1967, 1998):
        dates = [dt.date(first + k, 4, 23) for k in range(5)]
        assert read(spelt("%d %b %y", dates)).tolist() == days(dates)
    assert of_new(["23 Apr 48", "23 Apr 52"], ["1 May 49"]) == days([dt.date(1949, 5, 1)])


@pytest.mark.parametrize(
    "numbers",
    [
        range(1990, 2020),
        np.arange(1990, 2000, 0.25),
        np.arange(1, 100),
        [1993, 1999] * 20,
        np.arange(35_000, 36_000),  # a spreadsheet's serial numbers
        np.arange(19_900, 20_100),  # days since 1970, as R holds them
        np.arange(1_700_000_000, 1_700_900_000, 3600),
        np.arange(0, 200_000, 1000),
    ],
)
def test_plain_numbers_are_left_alone(numbers):
    dataset = built(list(numbers))
    assert dataset.problem.space.time.tolist() == list(numbers)
    assert dataset.problem.space.clock.unit == "units of when"
    assert dataset.problem.columns == ("a",)
    assert not dataset.warnings


def test_a_stray_time_is_warned_of():
    days = pd.date_range("2005-01-01", periods=60).astype(str).tolist()
    (said,) = built([*days, "1900-01-01"]).warnings
    assert "row 61 (index 60) is far from the rest: 1900-01-01" in said
    (said,) = built([*range(1990, 2020), -9999]).warnings
    assert "no_data" in said


@pytest.mark.parametrize(
    ("column", "said"),
    [
        (["01/01/1996", "03/04/1996"], r"'when', the date '03/04/1996' in row 2 .* is ambiguous"),
        (["05/04/23", "05/04/24", "05/05/01"], "ambiguous"),
        (
            ["23/04/1996", "01/02/1996", "04/24/1996"],
            r"'23/04/1996' in row 1 .*'04/24/1996' in row 3",
        ),
        (["13/04/01", "14/05/01", "19/05/01"], "ambiguous"),
        (["2009/10", "2010/11"], "seasons"),
        (np.array([19960423, 19960523], np.float32), "single precision"),
        (["1996-04-23", "1997-02-29"], r"'1997-02-29' in row 2 .* not a date"),
        (["23/04/1996", "soon"], "'soon' in row 2"),
        (["1996", "1997", "n.d."], "holds numbers, but also 'n.d.'"),
        (["1996-04-23T10:00Z", "1996-04-24T10:00"], "has none"),
        ([19960423, 19960231], "19960231 in row 2 .* is no date"),
        ([19960423, 19970101, -9999], "-9999 in row 3 .* is no date"),
        (list(map(int, spelt("%y%m%d", DATES[:5]))), "as YYMMDD"),
        (list(map(int, spelt("%d%m%Y"))), "as DDMMYYYY"),
        ([199651, 199652, 199701, 199702], "as YYYYWW"),
        ([19963, 19964, 19971, 19972], "as YYYYQ"),
        ([1996.11, 1996.12, 1997.01], "as YYYY.MM"),
        ([11.1996, 12.1996, 1.1997], "as MM.YYYY"),
        ([1.0, np.inf], "inf in row 2"),
        ([True, False], "dates or numbers"),
        (["1996-04-23"] * 2, "same time, 1996-04-23"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(column, said):
    with pytest.raises(InputError, match=said):
        built(column)


def test_a_missing_time_is_like_a_missing_place():
    for column in ([*spelt("%d/%m/%Y"), " "], [*STAMPS, pd.NaT], [*DATES, None], [*range(6), -99]):
        dataset = built(column, no_data=-99)
        assert dataset.rows.tolist() == [*range(6)]
        assert "1 in 'when'" in dataset.warnings[-1]
        with pytest.raises(InputError, match="'when' is missing in row 7"):
            built(column, no_data=-99, missing="error")
    where = new_places(built(DATES), frame([None, "1997-01-01"]), None, None)
    assert where.located.tolist() == [False, True]


def test_new_rows_are_read_as_the_training_rows_were():
    april, march = days([dt.date(1997, 4, 3)]), days([dt.date(1997, 3, 4)])
    assert of_new(spelt("%d/%m/%Y"), ["03/04/1997"]) == april
    assert of_new(spelt("%m/%d/%Y"), ["03/04/1997"]) == march
    for one in ("3 Apr 1997", dt.date(1997, 4, 3), np.datetime64("1997-04-03"), 19970403):
        assert of_new(DATES, [0, 0], one).tolist() == april * 2
    assert of_new(range(6), [0, 0], "2.5").tolist() == [2.5, 2.5]
    for trained, new, said in (
        (spelt("%d/%m/%Y"), ["04/23/1997"], "written as day, month, year"),
        (DATES, ["03/04/1997"], "ambiguous"),
        (DATES, [1997], "fitted on dates"),
        (range(6), DATES, "are numbers"),
        (DATES, ["1997-04-03T10:00Z"], "no time zone"),
    ):
        with pytest.raises(InputError, match=said):
            of_new(trained, new)
    without = frame(DATES).drop(columns="when")
    with pytest.raises(InputError, match="Add the column 'when'"):
        new_places(built(DATES), without, None, None)
    assert new_places(built(DATES), without, None, None, timed=False).places.time is None


def test_a_zone_is_the_datas_and_never_the_machines(monkeypatch):
    berlin = STAMPS.dt.tz_localize("Europe/Berlin")
    expected = np.array(days(DATES)) - np.array([2, 2, 1, 1, 1, 1]) / 24
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Pacific/Auckland")
        system_time.tzset()
        found = read(berlin), read(berlin.astype(str)), of_new(berlin, DATES), read(DATES)
    system_time.tzset()
    np.testing.assert_allclose(found, [expected] * 3 + [days(DATES)], rtol=0, atol=1e-9)
    space = built(berlin).problem.space
    assert [*map(space.clock.text, space.time)] == spelt("%Y-%m-%d")
    space = built(spelt("%Y-%m-%dT00:00-03:30")).problem.space
    assert [*map(space.clock.text, space.time)] == spelt("%Y-%m-%d")


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "gpkg"])
def test_dates_in_files(kind, tmp_path):
    import geopandas

    data, path = frame(DATES if kind == "parquet" else STAMPS), tmp_path / f"data.{kind}"
    if kind == "gpkg":
        points = geopandas.points_from_xy(data["u"], data["v"])
        geopandas.GeoDataFrame(data, geometry=points, crs=32632).to_file(path)
    else:
        getattr(data, f"to_{kind}".replace("xlsx", "excel"))(path, index=False)
    assert read(igwr.read(path)["when"]).tolist() == days(DATES)


def test_read_takes_the_order_of_dates(tmp_path):
    frame(["03/04/1996", None, "05/04/96 18:00"]).to_csv(path := tmp_path / "a.csv", index=False)
    for order, expected in (("dmy", "1996-04-03"), ("mdy", "1996-03-04")):
        assert igwr.read(path, date_order=order)["when"][0] == pd.Timestamp(expected)
    found = igwr.read(path, date_order="dmy")["when"]
    assert found[1] is pd.NaT
    assert found[2] == pd.Timestamp("1996-04-05 18:00")
    with pytest.raises(InputError, match="'03/04/1996' in row 1"):
        igwr.read(path, date_order="ymd")
