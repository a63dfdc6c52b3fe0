"""Synthetic tables laid out for the eye, and headers that could be taken for something else."""

import pytest
from pytest import approx

from tests.records.samples import column, counts, read_network, read_one, refusal, stamps, workbook, write
from windatlas.records import identify, read_file


@pytest.mark.parametrize(
    "header",
    [
        "03,09,15",
        "ff03,ff09,ff15",
        "3:00,9:00,15:00",
        "0300,0900,1500",
        "03Z,09Z,15Z",
        "h3,h9,h15",
        "Speed 03 (m/s),Speed 09 (m/s),Speed 15 (m/s)",
        "سرعت باد ساعت ۳,سرعت باد ساعت ۹,سرعت باد ساعت ۱۵",
    ],
)
def test_a_column_for_each_hour(tmp_path, header):
    path = write(tmp_path, f"date,{header},mean\n1399/01/15,1,2,3,2\n1399/01/16,4,,6,5\n")
    data = read_one(path)
    assert column(data, "speed_ms") == [1, 2, 3, 4, 6] and set(column(data, "height_m")) == {10}
    assert stamps(data)[2:4] == ["2020-04-03 15:00", "2020-04-04 03:00"]
    assert (data.utc_offset_h == 0) == ("Z" in header) and identify(path) == "records"


def test_hour_columns_keep_their_directions_units_and_stations(tmp_path):
    text = "station,date,dd00,ff00,dd06,ff06,dd12,ff12\n,,deg,km/h,deg,km/h,deg,km/h\n"
    text += "Bam,2020-01-01,10,3.6,20,7.2,30,18\nYazd,2020-01-01,40,36,50,36,60,36\n"
    bam, yazd = read_file(write(tmp_path, text))
    assert column(bam, "speed_ms") == [1, 2, 5] and column(yazd, "direction_deg") == [40, 50, 60]


@pytest.mark.parametrize("header", ["ws12,ws18,ws24", "ws_12m,ws_18m,ws_24m"])
def test_low_heights_are_not_hours(tmp_path, header):
    data = read_one(write(tmp_path, f"time,{header}\n2020-01-01 00:10,1,2,3\n"))
    assert column(data, "height_m") == [12, 18, 24]


@pytest.mark.parametrize("header", ["", "time,speed\n"])
def test_stations_one_below_another(tmp_path, header):
    text = "Unit: km/h\nStation: Yazd\ntime,speed\n2020-01-01 00:00,3.6\n2020-01-01 03:00,7.2\n\n"
    text += f"Station:,Bam\nElevation: 1067\n{header}2020-01-01 00:00,18\n"
    yazd, bam = read_file(write(tmp_path, text))
    assert (yazd.station.name, column(yazd, "speed_ms"), counts(yazd)) == ("Yazd", [1, 2], {})
    assert (bam.station.name, bam.station.elevation_m, column(bam, "speed_ms")) == ("Bam", 1067, [5])


def test_class_tables_one_below_another(tmp_path):
    rows = [["ایستگاه: یزد"], ["class", "hours"], ["0-2", 10], ["2-4", 20]]
    rows += [[], ["ایستگاه: بم"], ["class", "hours"], ["0-2", 30], ["2-4", 40]]
    found = read_file(workbook(tmp_path, {"data": rows}))
    assert {own.station.name: own.amount.tolist() for own in found} == {"یزد": [10, 20], "بم": [30, 40]}


def days_without_hours(per_day, speed=lambda at: at):
    return "date,speed_ms\n" + "".join(
        f"1399/01/{15 + at // per_day},{speed(at)}\n" for at in range(3 * per_day)
    )


def test_reports_that_lost_their_hours_are_all_kept(tmp_path):
    found, notices = read_network(False, records=write(tmp_path, days_without_hours(8)))
    assert stamps(found["wind"])[7:10] == ["2020-04-03 21:00", "2020-04-04 00:00", "2020-04-04 03:00"]
    assert counts(found["wind"]) == {"hours_assumed": 24} and "guess" in notices["hours_assumed"]
    assert "{hour: HEADER}" in refusal(write(tmp_path, days_without_hours(5)))
    doubled = read_one(write(tmp_path, days_without_hours(2, lambda at: at // 2)))
    assert len(set(stamps(doubled))) == 3


@pytest.mark.parametrize(
    "rows",
    [
        [["Date", "40 m", None, "10 m", None], [None, "Speed", "Dir", "Speed", "Dir"]],
        [[None, "40 m", None, "10 m", None], ["Date", "Speed", "Dir", "Speed", "Dir"]],
        [["تاریخ", "ارتفاع ۴۰ متر", None, "ارتفاع ۱۰ متر", None], [None, "سرعت", "جهت", "سرعت", "جهت"]],
    ],
)
def test_heights_merged_over_speed_and_direction(tmp_path, rows):
    data = read_one(workbook(tmp_path, {"data": [*rows, ["2020-01-01", 6, 90, 4, 80]]}))
    assert data.table.select("height_m", "speed_ms", "direction_deg").rows() == [(10, 4, 80), (40, 6, 90)]


def test_wind_merged_over_direction_and_speed(tmp_path):
    rows = [
        ["Date", "Wind", None],
        [None, "Direction", "Speed"],
        [None, "deg", "km/h"],
        ["2020-01-01", 10, 18],
    ]
    data = read_one(workbook(tmp_path, {"data": rows}))
    assert (column(data, "speed_ms"), column(data, "direction_deg")) == ([5], [10])


@pytest.mark.parametrize(
    "titles",
    [
        "عرض جغرافیایی,31.9,طول جغرافیایی,54.28\nایستگاه:,یزد,ارتفاع:,1230",
        "Location: Latitude  31.9   Longitude 54.28\nElevation: 1230",
        "latitude,longitude,elevation\n31.9,54.28,1230\n",
    ],
)
def test_position_above_the_header(tmp_path, titles):
    station = read_one(write(tmp_path, f"{titles}\ntime,speed\n2020-01-01,3\n2020-01-02,4\n")).station
    assert (station.lon, station.lat, station.elevation_m) == (54.28, 31.9, 1230)


@pytest.mark.parametrize(
    ("text", "offset_h"),
    [
        ("تاریخ,ساعت (گرینویچ),تندی باد\n1399/01/15,15,3", 0),
        ("latitude,longitude,utc_offset_seconds\n32,54,12600\ntime,speed\n2020-04-03T15:00,3", 3.5),
        ("date,time,AM/PM,speed\n2020-04-03,03:00,PM,3", None),
    ],
)
def test_clocks(tmp_path, text, offset_h):
    data = read_one(write(tmp_path, text))
    assert (stamps(data), data.utc_offset_h) == (["2020-04-03 15:00"], offset_h)


def test_persian_am_and_pm_are_the_only_persian_in_the_file(tmp_path):
    text = "time,speed\n1/13/2020 12:00:00 ق.ظ,3\n1/13/2020 3:00:00 ب.ظ,3\n"
    assert stamps(read_one(write(tmp_path, text, encoding="cp1256"))) == [
        "2020-01-13 00:00",
        "2020-01-13 15:00",
    ]


def test_feet_radians_and_unknown_units(tmp_path):
    data = read_one(write(tmp_path, "time,Speed 100 ft (mph),Direction (rad)\n2020-01-01,10,-1.570796327\n"))
    assert data.table.row(0)[1:] == approx((30.48, 4.4704, 270))
    assert "km/day" in refusal(write(tmp_path, "time,Wind speed (km/day)\n2020-01-01,10\n"))
    assert "'Wind speed (m/min)'" in refusal(
        write(tmp_path, "time,Wind speed (m/min)\n2020-01-01 03:00,10\n")
    )


def test_a_gust_over_ten_minutes_is_not_the_speed_at_ten_metres(tmp_path):
    text = "Local time in Yazd;DD;Ff;ff10;ff3\n13.01.2020 03:30;Wind blowing from the north-west;4;12;14\n"
    data = read_one(write(tmp_path, text))
    assert (column(data, "speed_ms"), column(data, "direction_deg")) == ([4], [315])


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("north", "expected"), [("5", 5), ("", 6), ("0", 6), ("9999", 6)])
def test_twin_anemometers_go_by_name_unless_one_has_failed(tmp_path, step, north, expected):
    rows = [["time", "Spd80mN", "Spd80mS"], ["2020-01-01", "5", "6"], ["2020-01-02", north, "6"]]
    data = read_one(write(tmp_path, "\n".join(",".join(row[::step]) for row in rows)))
    assert column(data, "speed_ms") == [expected] * 2


@pytest.mark.parametrize(
    "text",
    [
        "speed_from,speed_to,hours\n0,3,50\n3,6,30\n6,9,20\n",
        "class,hours\n3-0,50\n6-3,30\n9-6,20\n",
        "month,0-3,3-6,6-9\nJan,60,20,20\nFeb,40,40,20\nAnnual,50,30,20\n",
        "سال,0-3,3-6,6-9\n1398,20,20,5\n1399,30,10,15\n",
        "direction,0-3,3-6,6-9\nN,20,30,0\nE,10,0,20\nS,10,0,0\nW,10,0,0\n",
    ],
)
def test_one_stations_classes(tmp_path, text):
    data = read_one(write(tmp_path, text))
    assert (data.upper_ms.tolist(), data.amount.tolist()) == ([3, 6, 9], [50, 30, 20])
    assert data.by_sector is None or data.by_sector.sum(axis=0).tolist() == [50, 30, 10, 10]


def test_stations_that_begin_like_months_stay_apart(tmp_path):
    found = read_file(write(tmp_path, ",0-3,3-6,6-9\nMarvast,5,3,2\nMarand,2,3,5\n"))
    assert [own.station.name for own in found] == ["Marvast", "Marand"]


@pytest.mark.parametrize(
    "rows",
    [
        [["تاریخ", "سرعت باد (کیلومتر بر ساعت)", None], [None, "حداکثر", "میانگین"], ["1399/01/15", 36, 18]],
        [
            ["Date", None, None, "Speed (km/h)", None],
            ["Year", "Month", "Day", "Max", "Mean"],
            [2020, 1, 1, 36, 18],
        ],
    ],
)
def test_the_maximum_under_a_merged_header_is_not_the_speed(tmp_path, rows):
    data = read_one(workbook(tmp_path, {"data": rows}))
    assert (column(data, "speed_ms"), column(data, "gust_ms")) == ([5], [10])


def test_hours_under_a_merged_header(tmp_path):
    data = read_one(write(tmp_path, "Date,Speed,,,Dir,,\n,03,09,15,03,09,15\n2020-01-01,1,2,6,10,20,30\n"))
    assert (column(data, "speed_ms"), column(data, "direction_deg")) == ([1, 2, 6], [10, 20, 30])


@pytest.mark.parametrize("text", ["year,month,1,2,3\n2020,1,4,5,4\n", "day,0,1,2\n1,4,5,4\n2,3,3,3\n"])
def test_speeds_by_day_are_not_taken_for_classes(tmp_path, text):
    assert "may be hours, days" in refusal(write(tmp_path, text))


def test_monthly_means_are_refused_with_the_reason(tmp_path):
    assert "mean_speed_ms" in refusal(write(tmp_path, "year,month,speed\n1398,1,3\n1398,2,4\n"))
