import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymc_hdplpcm import Notice, read_network
from tests.io.facts import ignore_notices

pytestmark = ignore_notices


@pytest.fixture
def snapshots(write):
    def _snapshots(times, title="time", **options):
        path = write(f"source;target;{title}\n" + "".join(f"a;b;{time}\n" for time in times))
        return read_network(path, **options).times

    return _snapshots


def dates(*texts):
    return [pd.Timestamp(text) for text in texts]


@pytest.mark.parametrize(
    ("times", "window", "expected"),
    [
        ([103, 100, 102], None, [100, 102, 103]),
        (["wave10", "wave2", "wave1"], None, ["wave1", "wave2", "wave10"]),
        (["2020_2", "2020_10"], None, ["2020_2", "2020_10"]),
        (["Q1 2020", "Q4 2019"], None, ["Q4 2019", "Q1 2020"]),
        (["Mar", "Jan"], None, ["Jan", "Mar"]),
        ([7, 12, 14], 5, [5, 10]),
        (["0,3", "0,1"], 0.1, [0.1, 0.3]),
        ([28820, 90000], "1D", [0, 86400]),
        ([1000, 1900], "15min", [900, 1800]),
        ([1953, 1956, 1959], "5Y", [1950, 1955]),
        (["09:10", "1:30 pm"], "1h", [32400, 46800]),
        ([1082040961, 1083500000], "1M", dates("2004-04", "2004-05")),
        ([1082040961000], "1D", dates("2004-04-15")),
        ([20200131, 20200201], "1M", dates("2020-01", "2020-02")),
        (["2020-03-04 23:59", "2020-03-05 00:00"], "1D", dates("2020-03-04", "2020-03-05")),
        (["2020-03-08", "2020-03-09"], "1W", dates("2020-03-02", "2020-03-09")),
        (["1953-06-01", "1955-01-01"], "5Y", dates("1950", "1955")),
        (["2020-05-17"], "3M", dates("2020-04")),
        (["2020-05-17 10:44"], "15min", dates("2020-05-17 10:30")),
        (["2020-05-17 10:44"], pd.Timedelta(hours=1), dates("2020-05-17 10:00")),
    ],
)
def test_windows(snapshots, times, window, expected):
    assert snapshots(times, window=window) == expected


@pytest.mark.parametrize(
    "times",
    [
        ["2020/3/4", "2020/3/15"],
        ["04/03/2020", "15/03/2020"],
        ["3/4/2020 1:00 PM", "3/15/2020 2:00 AM"],
        ["04.03.20", "15.03.20"],
        ["4 Mar 2020", "March 15, 2020"],
        ["04-Mar-20", "15-Mar-20"],
        ["2020-03-04T10:00:00Z", "2020-03-16T01:00:00+05:30"],
        [43894.5, 43905],
    ],
)
def test_date_spellings(snapshots, times):
    assert snapshots(times, "Date", window="1D") == dates("2020-03-04", "2020-03-15")


def test_a_date_and_a_time_of_day_in_two_columns(write):
    for text in ("from,to,date,time\na,b,2020-03-04,10:30\n", "2020-03-04 10:30 a b\n"):
        assert read_network(write(text)).times == dates("2020-03-04 10:30")


def test_an_ambiguous_date_names_the_option(snapshots):
    with pytest.raises(ValueError, match=r"line 2.*'03/04/2020' is ambiguous.*dayfirst"):
        snapshots(["03/04/2020"])
    assert snapshots(["03/04/2020"], dayfirst=True) == dates("2020-04-03")
    assert snapshots(["03/04/2020"], dayfirst=False) == dates("2020-03-04")
    assert snapshots(["030420"], time_format="%d%m%y") == dates("2020-04-03")


def test_one_file_settles_the_dates_of_another(write):
    paths = [write(f"from,to,date\na,b,{day}/04/2020\n", f"{day}.csv") for day in ("03", "13")]
    assert read_network(paths).times == dates("2020-04-03", "2020-04-13")


@pytest.mark.parametrize("bad", ["03/14/2020", "31/02/2020", "soon", "2020"])
def test_a_date_unlike_the_others_is_an_error(snapshots, bad):
    with pytest.raises(ValueError, match=r"line 3: the time .* is not a date"):
        snapshots(["13/04/2020", bad])


def test_the_time_zone_sets_midnight(snapshots):
    assert snapshots([1353286800], window="1D") == dates("2012-11-19")
    assert snapshots([1353286800], window="1D", timezone="America/Lima") == dates("2012-11-18")


def test_labels_take_a_given_order(snapshots):
    assert snapshots(["end", "base", 2], order=["base", 2, "end"]) == ["base", 2, "end"]


def test_empty_windows_are_left_out_with_a_notice(snapshots):
    with pytest.warns(Notice, match="Left out 999,999,999 window"):
        assert snapshots([0, 10**9], window=1) == [0, 10**9]


def test_thousands_of_times_suggest_a_window(snapshots):
    with pytest.raises(ValueError, match=r"3,000 distinct times.*`window='1D'`"):
        snapshots(range(1_500_000_000, 1_501_800_000, 600))


@pytest.mark.parametrize(
    ("times", "window", "problem"),
    [
        ([1], "1m", "duration such as"),
        ([1], 0, "positive"),
        ([1, 2], "1M", "needs dates"),
        ([1950, 1960], "1D", "are years"),
        (["2020-01-01"], 7, "needs a unit"),
        (["w1"], 2, "labels"),
    ],
)
def test_a_window_that_does_not_fit_is_an_error(snapshots, times, window, problem):
    with pytest.raises(ValueError, match=problem):
        snapshots(times, window=window)


def test_a_meeting_does_not_reach_into_the_hour_at_which_it_ends(write):
    path = write("from,to,start,end\na,b,2020-01-01 10:00,2020-01-01 12:00\n")
    assert read_network(path, window="1h").times == dates("2020-01-01 10:00", "2020-01-01 11:00")


def test_an_edge_without_an_end_lasts_and_one_that_ends_early_is_an_error(write):
    network = read_network(write("from,to,start,end\na,b,1,\nb,c,2,3\n"))
    assert network.edges()["time"].tolist() == [1, 2, 2, 3, 3]
    with pytest.raises(ValueError, match="line 2: the end is before the start"):
        read_network(write("from,to,start,end\na,b,3,1\n"))


@given(
    spans=st.lists(st.tuples(st.integers(-20, 60), st.integers(0, 15)), min_size=1, max_size=8),
    width=st.integers(1, 7),
)
def test_an_edge_is_in_every_window_that_it_overlaps(spans, width):
    rows = [("hub", f"n{k}", start, start + length) for k, (start, length) in enumerate(spans)]
    frame = pd.DataFrame(rows, columns=["source", "target", "start", "end"])
    edges = read_network(frame, window=width).edges()
    assert set(zip(edges["time"], edges["target"], strict=True)) == {
        (t // width * width, node) for _, node, start, end in rows for t in range(start, end + 1)
    }


@pytest.mark.parametrize(
    "labels",
    [
        ["first", "second", "third", "fourth"],
        ["IV", "V", "IX"],
        ["Fall 2019", "Spring 2020", "Summer 2020", "Fall 2020"],
        ["Jan-20", "Feb-20", "Apr-20"],
        ["2009/10", "2010/11", "2011/12"],
    ],
)
def test_labels_with_an_order_of_their_own(snapshots, labels):
    assert snapshots(labels[::-1]) == labels


def test_labels_whose_number_is_a_year_or_a_day_get_a_notice(snapshots):
    with pytest.warns(Notice, match="`order=`"):
        snapshots(["Jan-20", "Dec-19"])


def test_a_window_groups_months_written_before_their_year(snapshots):
    assert snapshots(["1/2020", "12/2019", "02/2020"], window="1Y") == dates("2019", "2020")


@pytest.mark.parametrize(
    ("title", "expected"),
    [("Time (min)", [0, 60, 3960]), ("time_ms", [0]), ("time_of_day", [0, 3600])],
)
def test_a_title_gives_the_unit_of_its_numbers(snapshots, title, expected):
    assert snapshots([10, 70, 4000], title, window="1h") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,year,month\na,b,2020,1\na,b,2019,12", dates("2019-12", "2020-01")),
        ("from,to,day,month,year\na,b,3,4,2020", dates("2020-04-03")),
        ("source,target,from,to\na,b,2001,2003", [2001, 2002, 2003]),
        ("from,to,person1,person2\n2001,2002,a,b", [2001, 2002]),
        ("source,target,valid_from,valid_to\na,b,1,2", [1, 2]),
        ("source,target,sent\na,b,1600000000\na,b,1600000020", [1600000000, 1600000020]),
    ],
)
def test_times_in_several_or_unusual_columns(write, text, expected):
    network = read_network(write(text))
    assert (network.nodes, network.times) == (["a", "b"], expected)


@pytest.mark.parametrize("seconds", ["", "30"])
def test_dates_and_hours_as_one_number_are_no_unix_times(snapshots, seconds):
    times = [f"202003101200{seconds}", f"202003111300{seconds}"]
    assert snapshots(times, window="1D") == dates("2020-03-10", "2020-03-11")
