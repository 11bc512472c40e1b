from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from tailrace import InputError, load_plant, load_scenario
from tests.support import run

pytestmark = pytest.mark.quick

EXPECTED = [(0, 12000.5), (60, 6000), (120, 18000)]


def load(tmp_path, content, options=""):
    (tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    (tmp_path / "day.toml").write_text(f'[load_log]\nfile = "log.csv"\n{options}')
    return load_scenario(tmp_path / "day.toml")


@pytest.mark.parametrize(
    "content",
    [
        "time_s,load_w\n0,12000.5\n60,6000\n120,18000\n",
        "time,load\ns,kW\n0,12.0005\n60,6\n120,18\n",
        "date,load_w\n46000.5,12000.5\n46000.500694444,6000\n46000.501388889,18000\n",
        "time_s;load_w\r\n0;12000,5\r\n\r\n60;6000\r\n;\r\n120;18.000,0\r\n".encode("utf-16"),
        "Usina São João;;\nExported;18/12/2026;\n\nTempo (min);Potência (kW);\n"
        "0;12,0005;\n1;6;\n2;18;\n".encode("cp1252"),
        'sep=,\n"Time","Volts","Power [W]"\n23:59,230,"12,000.5"\n'
        '00:00,229,"6,000"\n00:01,231,18000',
        "\ufeffload_w\ttimestamp\n18000\t2026-01-01T00:02Z\n6000\t2026-01-01T00:01Z\n"
        "12000.5\t2026-01-01T01:00+01:00",
        "Date,Time,Demand (W)\n01/02/2026,1:00 PM,12000.5\n01/02/2026,1:01 PM,6000\n"
        "01/02/2026,1:02 PM,18000",
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(tmp_path, content):
    rows = load(tmp_path, content).demand.in_percent_of(100)
    assert rows == [pytest.approx(row) for row in EXPECTED]


@pytest.mark.parametrize(
    ("content", "message", "option"),
    [
        ("t;load_w\n0;1,234\n1;2,500", "line 2: 1,234 may be a decimal", 'decimal = ","'),
        ("t,load\n0,1\n1,2", "does not give its unit", 'power_unit = "kW"'),
        ("0,1\n1,2", "does not give its unit", 'power_unit = "W"'),
        ("t,a_w,b_w\n0,1,2\n1,2,3", "is the load", 'power_column = "b_w"'),
        (
            "t,load_w\n01/02/2026 00:00,1\n01/03/2026 00:00,2",
            "the day or the month",
            'time_format = "%m/%d/%Y %H:%M"',
        ),
    ],
)
def test_what_is_ambiguous_is_named_and_an_option_settles_it(tmp_path, content, message, option):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)
    assert len(load(tmp_path, content, option).demand.rows) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,load_w\n0,1\n1,1o0", "line 3: '1o0' is not a number"),
        ("t,load_w\n#N/A,5\n0,1\n1,2", "line 2: '#N/A'"),
        ("t,load_w\n0,1\n5,2\n3,1", "backwards on line 4"),
        ("t,load_w\n0,100\n1,-50", "line 3: the load -50 is negative"),
        ("t,load_w\n0,1,5\n1,2,5", "decimal commas"),
        ("t,load_w\n", "holds no rows"),
    ],
)
def test_a_bad_row_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)


def test_the_consumers_follow_the_log_and_one_line_says_how_it_was_read(tmp_path, caplog):
    caplog.set_level("INFO", "tailrace")
    script = load(tmp_path, "time_s,load_kw\n0,12\n2,6\n")
    _, trace = run(load_plant("village"), script)
    assert trace[-1].time_s == pytest.approx(7, abs=0.011)
    assert (trace[100].consumer_w, trace[-1].consumer_w) == pytest.approx((12000, 6000), rel=0.01)
    assert caplog.messages[0].endswith(
        "read 'load_kw', every 2 s for 2 s. The mean is 9 kW and the peak 12 kW, "
        "or 38 and 50 % of the plant's 24 kW."
    )


def said(script):
    return script.demand.in_words(24_000)


def test_all_of_many_meters_are_counted_and_added(tmp_path):
    rows = [f"H{n},18:{minute}0,{100 + minute}" for minute in range(3) for n in range(25)]
    content = "\n".join(["Meter ID,time,W", *rows])
    with pytest.raises(InputError, match=r"'H9', \.\.\. \(25 in all\)"):
        load(tmp_path, content)
    assert "mean is 2.525 kW" in said(load(tmp_path, content, 'meters = "all"'))


def test_the_order_of_day_and_month_with_even_steps_is_taken(tmp_path, caplog):
    rows = [f"{day:02}.03.2026 {hour}:00,5" for day in (1, 2, 3) for hour in range(24)]
    content = "\n".join(["time,kW", *rows])
    assert load(tmp_path, content).demand.rows[-1][0] == 71 * 3600 and not caplog.messages
    (tmp_path / "day.toml").write_text(
        'duration_s = 5\n[load_log]\nfile = "log.csv"\ntime_format = "%m.%d.%Y %H:%M"'
    )
    load_scenario(tmp_path / "day.toml")
    assert "over a day is missing before line 26 and 1 more" in caplog.text


@pytest.mark.parametrize(
    ("heading", "mean"),
    [
        ("L1 (kWatts),L2 (kWatts),L3 (kWatts)", "3 kW"),
        ("L1 kWh/h,L2 kWh/h,L3 kWh/h", "3 kW"),
        ("L1 kWh per hour,L2 kWh per hour,L3 kWh per hour", "3 kW"),
        ("L1 used (kWhs),L2 used (kWhs),L3 used (kWhs)", "12 kW"),
        ("L1 used Watt-hours,L2 used Watt-hours,L3 used Watt-hours", "12 W"),
    ],
)
def test_units_are_read_as_spelt_and_an_unused_channel_is_left_out(tmp_path, caplog, heading, mean):
    assert f"mean is {mean} " in said(load(tmp_path, f"time,{heading}\n6:00,1,2,--\n6:15,1,2,--"))
    assert "holds no numbers, and is left out" in caplog.text


@pytest.mark.parametrize(
    ("content", "message", "option", "span_s"),
    [
        ("Time,kW\n46000.25,1\n46000.5,2", "a spreadsheet's date", 'time_unit = "d"', 21_600),
        ("Time,kW\n46000,1\n46001,2", "a spreadsheet's date", 'time_unit = "s"', 1),
        ("t,Generator kW\n0,1\n9,2", "includes the ballast", 'power_column = "Generator"', 9),
        ("t,Volts,Turbine W\n0,1,1\n9,1,2", "the ballast", 'power_column = "turbine"', 9),
    ],
)
def test_day_numbers_and_a_generators_power_are_asked_about(
    tmp_path, content, message, option, span_s
):
    with pytest.raises(InputError, match=message):
        load(tmp_path, content)
    assert load(tmp_path, content, option).demand.rows[-1][0] == span_s


def test_the_mean_of_a_running_total_is_its_rise_over_its_span(tmp_path):
    assert "mean is 3 kW" in said(load(tmp_path, "time,Total kWh\n1:00,10\n2:00,11\n3:00,16"))


@pytest.mark.parametrize("start", [datetime(2026, 1, 1), 0])
def test_a_long_log_is_refused_from_a_sample_of_its_rows(tmp_path, start):
    """Only a full reading would meet the bad row."""
    step = timedelta(minutes=5) if start else 300
    rows = [f"{start + n * step},1" for n in range(288 * 50)]
    rows[100] += "o0"
    with pytest.raises(InputError, match=r"spans (49|50) days"):
        load(tmp_path, "\n".join(["time,kW", *rows]))


def in_workbook(tmp_path, sheets, options=""):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "Log.XLSX")
    (tmp_path / "day.toml").write_text(f'[load_log]\nfile = "Log.XLSX"\n{options}')
    return load_scenario(tmp_path / "day.toml").demand.in_percent_of(100)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda n: [datetime(2026, 3, 4, 18, n), None],
        lambda n: [datetime(2026, 3, 4), time(18, n)],
        lambda n: [time(18, n), None],
        lambda n: [timedelta(minutes=n), None],
    ],
)
def test_a_workbook_reads_as_its_csv_would(tmp_path, stamp):
    names = ["Date", "Time"] if stamp(0)[1] else ["Time", "Note"]
    rows = [[*stamp(n), power] for n, power in enumerate((12.0005, "6", 18))]
    found = in_workbook(tmp_path, {"Log": [["Meter, north"], [], [*names, "Load\n(kW)"], *rows]})
    assert found == [pytest.approx(row) for row in EXPECTED]


def test_a_workbook_of_two_logs_or_a_damaged_one_is_named(tmp_path):
    sheets = {name: [["t", "W"], [0, power], [1, power]] for name, power in (("A", 1), ("B", 2))}
    with pytest.raises(InputError, match=r"set load_log\.sheet"):
        in_workbook(tmp_path, sheets)
    assert in_workbook(tmp_path, sheets, 'sheet = "B"') == [(0, 2), (1, 2)]
    (tmp_path / "Log.XLSX").write_text("t,W\n0,1")
    with pytest.raises(InputError, match="Save it again"):
        load_scenario(tmp_path / "day.toml")


def test_a_log_of_too_many_bytes_is_told_how_to_shrink(tmp_path):
    with pytest.raises(InputError, match=r"limit of 20 MB\. Keep a few days"):
        load(tmp_path, "time,kW\n" + "0,1\n" * 5_000_001)
