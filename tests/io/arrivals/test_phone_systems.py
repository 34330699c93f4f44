"""Simulated files in the layouts of common phone systems, written from their general shape."""

import csv
import io

import pandas as pd
import pytest
from arrival_files import TABLE, assert_reads, calls, cells, make_table, read

HALF_HOUR, SECOND = pd.Timedelta("30min"), pd.Timedelta("1s")
WHOLE_DAYS = make_table(opens="00:00", n_intervals=48)


def text(rows, **options):
    stream = io.StringIO()
    csv.writer(stream, **options).writerows(rows)
    return stream.getvalue()


def asterisk_master():
    rows = []
    for i, t in enumerate(calls()):
        caller = f'"Caller, {i}" <{2000 + i % 90}>'
        answer = f"{t + 9 * SECOND}" if i % 7 else ""
        rows.append(["", 2000 + i % 90, 600, "trunk", caller, f"SIP/t-{i:x}", "SIP/101", "Queue"])
        rows[-1] += ["600,t", f"{t}", answer, f"{t + 200 * SECOND}", 200, 191, "ANSWERED"]
    return text(rows, quoting=csv.QUOTE_NONNUMERIC)


def asterisk_queue_log():
    lines = [f"{int(TABLE.index[0].timestamp())}|NONE|NONE|NONE|QUEUESTART|"]
    for i, t in enumerate(calls()):
        second = int(t.timestamp())
        key = f"{second}.{i}|600"
        lines += [f"{second}|{key}|NONE|ENTERQUEUE||{2000 + i % 90}|1"]
        lines += [f"{second + 9}|{key}|SIP/101|CONNECT|9|{second}.{i}|2"]
        lines += [f"{second + 99}|{key}|SIP/101|TRANSFER|102|local|9|90|1"] * (
            i > 500 and i % 5 == 0
        )
    return "\n".join(lines)


def avaya_daily_reports():
    rows = []
    for day in WHOLE_DAYS.index:
        rows += [["Split/Skill Summary Interval"], ["Date:", f"{day.month}/{day.day}/{day.year}"]]
        rows += [["Split/Skill:", "Sales"], ["Time", "", "", "Avg Speed Ans", "ACD Calls", "Aban"]]
        rows += [["Totals", "", "", ":12", WHOLE_DAYS.loc[day].sum(), 48]]
        for t, n in cells(WHOLE_DAYS.loc[[day]]):
            rows.append([f"{t:%I:%M}".lstrip("0"), "-", f"{t + HALF_HOUR:%I:%M%p}", ":09", n, 1])
    return text(rows, delimiter=";")


def avaya_database_rows():
    rows = [["ROW_DATE", "STARTTIME", "INTRVL", "SPLIT", "CALLSOFFERED", "ACDCALLS"]]
    for t, n in cells(WHOLE_DAYS):
        rows += [[f"{t:%m/%d/%Y}", t.hour * 100 + t.minute, 30, s, n + s - 7, 5] for s in (7, 8)]
    return text(rows)


def cisco_queue_activity():
    rows = [["Interval Start Time", "Interval End Time", "CSQ Name", "Calls Presented"]]
    for t, n in cells():
        stamps = [f"{stamp:%m/%d/%y %I:%M:%S %p}" for stamp in (t, t + HALF_HOUR)]
        rows += [[*stamps, "Sales", 3], ["", "", "Help", n], ["", "", "", n + 3]]
    return text(rows)


def genesys_queue_performance():
    rows = [["Interval Start", "Interval End", "Interval Complete", "Media Type", "Queue Name"]]
    rows[0] += ["Offer", "Answer", "Avg Handle"]
    for t, n in cells():
        stamps = [f"{stamp:%m/%d/%y %I:%M %p}" for stamp in (t, t + HALF_HOUR)]
        rows += [[*stamps, "true", "voice", "Help", n, n - 2, " 00:04:05.120"]]
        rows += [[*stamps, "true", "email", "Help", 2, 2, " 00:09:00.000"]]
    return text(rows, quoting=csv.QUOTE_ALL)


def genesys_interactions():
    rows = [["Conversation ID", "Date", "Direction", "Queue", "Duration"]]
    for i, t in enumerate(calls()):
        rows += [[f"{i:08x}-aa10", f"{t:%m/%d/%y %I:%M %p}", "Inbound", "Help", "00:03:10"]]
        rows += [[f"{i:08x}-bb20", f"{t:%m/%d/%y %I:%M %p}", "Outbound", "Help", "00:01:10"]] * (
            i % 2
        )
    return text(rows)


def amazon_connect_metrics():
    rows = [["Queue", "StartInterval", "EndInterval", "Contacts queued", "Average handle time"]]
    for t, n in cells():
        stamps = [
            stamp.tz_localize("America/New_York").tz_convert("UTC") for stamp in (t, t + HALF_HOUR)
        ]
        rows += [["Help", *(f"{stamp:%FT%T}.000Z" for stamp in stamps), n, 240]]
    return text(rows)


def amazon_connect_records():
    records = [
        {
            "ContactId": f"{i:08x}-{method}",
            "InitiationMethod": method,
            "InitiationTimestamp": f"{t:%FT%TZ}",
            "DisconnectTimestamp": f"{t + HALF_HOUR:%FT%TZ}",
            "Queue": {"Name": "Help", "EnqueueTimestamp": f"{t + 9 * SECOND:%FT%TZ}"},
        }
        for i, t in enumerate(calls())
        for method in ["INBOUND", "TRANSFER"][: 1 + (i % 4 == 0)]
    ]
    return pd.DataFrame(records).to_json(orient="records", lines=True)


def three_cx_call_log():
    rows = [["Call Log"], ["From 03/08/2024 To 03/15/2024"], []]
    rows += [["Call Time", "Caller ID", "Destination", "Status", "Ringing", "Talking", "Totals"]]
    for i, t in enumerate(calls()):
        lengths = ["00:00:04", f"00:0{i % 9}:10", f"00:0{i % 9}:14"]
        rows += [[f"{t:%m/%d/%Y %I:%M:%S %p}", 2000 + i % 90, "Queue (800)", "Answered", *lengths]]
        rows += [["", 2000 + i % 90, "Ann (101)", "Answered", *lengths]] * (i % 3)
    return text([*rows, ["Total:", "", "", "", "01:00:00", "09:00:00", "10:00:00"]])


def zendesk_talk():
    rows = [["id", "created_at", "updated_at", "direction"]]
    for i, t in enumerate(calls()):
        for way in ["inbound", "outbound"][: 1 + i % 2]:
            rows += [[len(rows), f"{t:%FT%TZ}", f"{t + HALF_HOUR:%FT%TZ}", way]]
    return text(rows)


def mitel_call_records():
    rows = [["Call Start", "Connected Time", "Ring Time", "Caller", "Direction", "Call ID"]]
    for i, t in enumerate(calls()):
        rows += [[f"{t:%Y/%m/%d %T}", "00:02:10", 7, 2000 + i % 90, "I", 10**6 + i]]
        rows += [[f"{t + 50 * SECOND:%Y/%m/%d %T}", "00:01:00", 3, 201, "I", 10**6 + i]] * (i % 2)
        rows += [[f"{t:%Y/%m/%d %T}", "00:01:00", 3, 201, "O", 2 * 10**6 + i]] * (i % 3 == 0)
    return text(rows)


# Each file, the options that it is asked for in turn, and those that only its user can know.
SYSTEMS = [
    (asterisk_master, {"date_column": "10"}, {}),
    (asterisk_queue_log, {"where": {"5": "ENTERQUEUE"}}, {}),
    (avaya_daily_reports, {"value_column": "ACD Calls"}, {}),
    (avaya_database_rows, {"queue": "7"}, {}),
    (cisco_queue_activity, {"queue": "Help"}, {}),
    (genesys_queue_performance, {}, {"where": {"Media Type": "voice"}}),
    (genesys_interactions, {"where": {"Direction": "Inbound"}}, {}),
    (amazon_connect_metrics, {}, {"timezone": "America/New_York"}),
    (amazon_connect_records, {"where": {"InitiationMethod": "INBOUND"}}, {}),
    (three_cx_call_log, {}, {}),
    (zendesk_talk, {"where": {"direction": "inbound"}}, {}),
    (mitel_call_records, {"where": {"Direction": "I"}, "id_column": "Call ID"}, {}),
]


@pytest.mark.parametrize(("write", "asked", "known"), SYSTEMS, ids=[s[0].__name__ for s in SYSTEMS])
def test_each_question_leads_to_the_table(write, asked, known):
    content, options = write(), dict(known)
    for name, value in asked.items():
        with pytest.raises(ValueError, match="--" + name.replace("_", "-")):
            read(content, **options)
        options[name] = value
    assert_reads(content, WHOLE_DAYS if "avaya" in write.__name__ else TABLE, **options)
