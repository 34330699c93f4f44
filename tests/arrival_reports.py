"""A simulated centre's calls, written in a layout, order, spelling and format drawn at random."""

import csv
import datetime as dt
import gzip
import html
import io
import json
import random
import zipfile
from dataclasses import dataclass, field

import pandas as pd

DAY = dt.timedelta(days=1)
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%a %d %b %Y", "%B %d, %Y"]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"]
QUEUES = ["Sales", "Help desk", "Réclamations"]


@dataclass
class Report:
    """Rows of cells, and the options that a user who knew the file would give if asked."""

    rng: random.Random
    answers: dict = field(default_factory=dict)
    told: dict = field(default_factory=dict)
    story: list = field(default_factory=list)

    def pick(self, *choices):
        choice = self.rng.choice(choices)
        self.story.append(getattr(choice, "__name__", choice))
        return choice

    def maybe(self, name, chance=0.3):
        is_so = self.rng.random() < chance
        self.story += [name] * is_so
        return is_so


class Centre:
    """The truth: for each queue, the calls of each shift's date and interval."""

    def __init__(self, report):
        rng = report.rng
        opens, hours = report.pick((8, 6), (7, 11), (0, 24), (22, 8), (18, 8), (16, 8))
        self.step = dt.timedelta(
            minutes=report.pick(30, 60, 60) if hours > 8 else report.pick(15, 30)
        )
        self.starts = [
            dt.timedelta(hours=opens) + n * self.step
            for n in range(dt.timedelta(hours=hours) // self.step)
        ]
        first = dt.datetime(2023, 1, 1) + rng.randrange(700) * DAY
        days = pd.date_range(first, periods=rng.randint(8, 13), freq=report.pick("B", "D"))
        self.days = list(days.to_pydatetime())
        self.queues = QUEUES[: report.pick(1, 1, 2, 3)]
        self.queue = rng.choice(self.queues)
        self.is_night = self.starts[-1] >= DAY
        n_last = len(self.starts)
        if report.maybe("unfinished"):
            n_last = rng.randint(2, len(self.starts) - 4)
        self.calls = {
            (day, start, queue): rng.randint(4, 8)
            for day in self.days
            for start in self.starts[: n_last if day == self.days[-1] else None]
            for queue in self.queues
        }
        if self.is_night and report.maybe("day_starts", 0.5):
            report.told["day_starts"] = report.pick("12:00", f"{opens}:00")
        if len(self.queues) > 1:
            report.told["queue"] = self.queue

    def table(self, by_shift):
        cells = {
            (
                day if by_shift else (day + start).replace(hour=0, minute=0),
                f"{day + start:%H:%M}",
            ): n
            for (day, start, queue), n in self.calls.items()
            if queue == self.queue
        }
        return pd.Series(cells, dtype=float).unstack()


class Spelling:
    def __init__(self, report, centre, is_typed):
        self.date_format, self.time_format = report.pick(*DATES), report.pick(*TIMES)
        self.is_typed, self.step = is_typed, centre.step
        self.is_range = not is_typed and report.maybe("ranges", 0.15)
        report.answers["dayfirst"] = not self.date_format.startswith("%m")

    def date(self, moment):
        return moment.date() if self.is_typed else f"{moment:{self.date_format}}"

    def time(self, moment):
        if self.is_range:
            return f"{moment:%H:%M}-{moment + self.step:%H:%M}"
        return moment.time() if self.is_typed else f"{moment:{self.time_format}}"

    def stamp(self, moment):
        return moment if self.is_typed else f"{self.date(moment)} {self.time(moment)}"


def reorder(report, rows):
    order = report.pick("as made", "as made", "reversed", "shuffled", "sorted as text")
    if order == "shuffled":
        report.rng.shuffle(rows)
    if order == "sorted as text":
        rows.sort(key=str)
    return rows[::-1] if order == "reversed" else rows


def rearrange(report, header, rows):
    """Drop the queue's column if it says nothing, and perhaps move the columns about."""
    kept = [n for n, name in enumerate(header) if name]
    if report.maybe("columns moved"):
        report.rng.shuffle(kept)
    return [[row[n] for n in kept] for row in [header, *rows]]


def measures(report):
    """Give the names of the columns of figures, and a function that fills them."""
    name = report.answers["value_column"] = report.pick("Calls", "Offered", "Volume", "Received")
    if report.maybe("more measures"):
        return ["AHT", name, "Answered"], lambda n: [180 + n * 7, n, n - n // 5]
    return [name], lambda n: [n]


def queue_name(report, centre):
    return report.pick("Queue", "Skill", "CSQ Name", "Team") if len(centre.queues) > 1 else ""


def intervals(report, centre, spell):
    names, figures = measures(report)
    kind = report.pick("stamp", "date and time", "ends", "shift date", "numbered")
    spell.is_range &= kind != "ends"
    when, cells = {
        "stamp": (["Interval"], lambda d, s: [spell.stamp(d + s)]),
        "date and time": (["Date", "Time"], lambda d, s: [spell.date(d + s), spell.time(d + s)]),
        "ends": (["Interval end"], lambda d, s: [spell.stamp(d + s + centre.step)]),
        "shift date": (["Shift date", "Start"], lambda d, s: [spell.date(d), spell.time(d + s)]),
        "numbered": (["Date", "Period"], lambda d, s: [spell.date(d), s // centre.step + 1]),
    }[kind]
    if kind == "numbered":
        report.told["opens"] = f"{centre.days[0] + centre.starts[0]:%H:%M}"
        report.told["interval"] = centre.step
    report.answers["dates"] = "shift" if kind == "shift date" else "calendar"
    keys = list(centre.calls)
    if report.maybe("queue by queue within a date"):
        keys.sort(key=lambda key: (key[0], key[2]))
    rows = [[*cells(d, s), q, *figures(centre.calls[d, s, q])] for d, s, q in keys]
    if kind in ("stamp", "date and time") and not centre.is_night and report.maybe("day totals"):
        totals = pd.Series(centre.calls).groupby(level=[0, 2]).sum()
        for (day, queue), total in totals.items():
            blank = [""] * (len(when) - 1)
            rows.append([spell.date(day.to_pydatetime()), *blank, queue, *figures(int(total))])
    return rearrange(report, [*when, queue_name(report, centre), *names], reorder(report, rows))


def days_down(report, centre, spell):
    header = [
        "Date",
        queue_name(report, centre),
        *(spell.time(centre.days[0] + s) for s in centre.starts),
    ]
    rows = [
        [spell.date(day), queue, *(centre.calls.get((day, s, queue), "") for s in centre.starts)]
        for day in centre.days
        for queue in centre.queues
    ]
    if report.maybe("totals"):
        header.append("Total")
        rows = [[*row, sum(filter(None, row[2:]))] for row in rows]
    return [[row[0], *row[1 if header[1] else 2 :]] for row in [header, *reorder(report, rows)]]


def days_across(report, centre, spell, days=None):
    days, report.answers["dates"] = days or centre.days, "shift"
    heads = [spell.date(day) for day in days]
    if len(centre.queues) > 1 and days is centre.days and report.maybe("queues across", 0.5):
        report.told["value_column"] = report.told.pop("queue")
        pairs = [(day, queue) for day in days for queue in centre.queues]
        if is_by_queue := report.maybe("queues above dates", 0.5):
            pairs.sort(key=lambda pair: pair[1])
        levels = [[spell.date(day) for day, _ in pairs], [queue for _, queue in pairs]]
        upper, lower = levels[::-1] if is_by_queue else levels
        upper = [a if a != b else "" for a, b in zip(upper, ["", *upper], strict=False)]
        return [["", *upper], ["Time", *lower]] + [
            [spell.time(days[0] + s), *(centre.calls.get((d, s, q), "") for d, q in pairs)]
            for s in centre.starts
        ]
    label = ["Queue"] * (len(centre.queues) > 1)
    return [[*label, "Time", *heads]] + [
        [
            *[q] * len(label),
            spell.time(days[0] + s),
            *(centre.calls.get((d, s, q), "") for d in days),
        ]
        for q in centre.queues
        for s in centre.starts
    ]


def weekly_blocks(report, centre, spell):
    has_weekdays, rows = report.maybe("weekdays across", 0.5), []
    for monday in sorted({day - day.weekday() * DAY for day in centre.days}):
        days = [day for day in centre.days if monday <= day < monday + 7 * DAY]
        if has_weekdays:
            days = [monday + n * DAY for n in range(7)]
        header, *body = days_across(report, centre, spell, days)
        if has_weekdays:
            header[-7:] = [f"{day:%a}" for day in days]
        rows += [[f"Week of {monday:{spell.date_format}}"], header, *body, []]
    return rows


def daily_blocks(report, centre, spell):
    names, figures = measures(report)
    style = report.pick("Date: | x", "Date: x", "x alone", "title with x")
    has_totals, has_headers = report.maybe("totals", 0.5), report.maybe("header each time", 0.7)
    blocks, report.answers["dates"] = [], "shift"
    for day in centre.days:
        text = f"{day:{spell.date_format}}"
        for queue in centre.queues:
            counts = {
                s: centre.calls[day, s, queue]
                for s in centre.starts
                if (day, s, queue) in centre.calls
            }
            block = {
                "Date: | x": [["Date:", spell.date(day)], ["Split/Skill:", queue]],
                "Date: x": [[f"Queue: {queue}"], [f"Date: {text}"], ["Printed: 2025-06-30 10:00"]],
                "x alone": [[queue], [spell.date(day)]],
                "title with x": [["Acme Ltd"], [f"Calls for {text}"], [f"Queue: {queue}"]],
            }[style] + [["Time", *names]] * has_headers
            block += [[spell.time(day + s), *figures(n)] for s, n in counts.items()]
            blocks.append(block + [["Totals", *figures(sum(counts.values()))]] * has_totals + [[]])
    if report.maybe("blocks shuffled"):
        report.rng.shuffle(blocks)
    return [["Time", *names]] * (not has_headers) + [row for block in blocks for row in block]


def pivot(report, centre, spell):
    """Excel's three forms of a pivot table, with the levels in any order."""
    form = report.pick("compact", "outline", "tabular")
    levels = report.pick(
        *([(0, 1)] if len(centre.queues) == 1 else [(2, 0, 1), (0, 2, 1), (0, 1, 2)])
    )
    if form == "outline" and levels[-1] == 2:
        form = "tabular"
    report.answers["dates"] = "shift"
    spellers = [spell.date, lambda start: spell.time(centre.days[0] + start), str]
    names = [["Date", "Time", "Queue"][level] for level in levels]
    rows, width = [[*(["Row Labels"] if form == "compact" else names), "Sum of Calls"]], len(levels)

    def write(keys, depth, pending):
        for value in dict.fromkeys(key[levels[depth]] for key in keys):
            own = [key for key in keys if key[levels[depth]] == value]
            total, label = sum(map(centre.calls.get, own)), spellers[levels[depth]](value)
            cells = [*pending, *[""] * (depth - len(pending)), label]
            pending = []
            if form != "tabular" or depth == width - 1:
                rows.append(
                    [label, total]
                    if form == "compact"
                    else [*cells, *[""] * (width - depth - 1), total]
                )
            if depth < width - 1:
                write(own, depth + 1, cells if form == "tabular" else [])
                if form == "tabular" and depth == 0:
                    rows.append([f"{label} Total", *[""] * (width - 1), total])

    write(list(centre.calls), 0, [])
    return [*rows, ["Grand Total", *[""] * (len(rows[0]) - 2), sum(centre.calls.values())]]


def log(report, centre, spell):
    spell.is_range, spell.time_format = False, report.pick("%H:%M:%S", "%I:%M:%S %p")
    report.told["interval"] = centre.step
    extra = report.pick("none", "legs", "later legs", "outbound", "events", "continuations")
    when, cells = report.pick(
        (["Start time"], lambda t: [spell.stamp(t)]),
        (["Date", "Time"], lambda t: [spell.date(t), spell.time(t)]),
        (["timestamp"], lambda t: [int(t.replace(tzinfo=dt.UTC).timestamp())]),
        (["Ended", "Arrived"], lambda t: [spell.stamp(t + centre.step), spell.stamp(t)]),
    )
    kinds = {"outbound": ("Type", "Inbound", "Outbound"), "events": ("Event", "Queued", "Hangup")}
    column, arrival, other = kinds.get(extra, ("Agent", "Ann", "Bo"))
    identifier = report.pick("Call ID", "uniqueid", "Conversation ID")
    report.answers |= {"where": {column: arrival}, "id_column": identifier}
    rows, rng, n_seconds = [], report.rng, centre.step.seconds
    for (day, start, queue), count in centre.calls.items():
        # The last call comes late, so that the last interval is plainly over.
        for second in [*rng.sample(range(n_seconds - 1), count - 1), n_seconds - 1]:
            moment, number = day + start + dt.timedelta(seconds=second), 5000 + len(rows)
            rows.append([number, *cells(moment), queue, arrival, rng.randrange(600)])
            if extra != "none" and rng.random() < 0.4 and second < n_seconds - 60:
                later = moment + dt.timedelta(seconds=0 if extra == "legs" else 40)
                times = [""] * len(when) if extra == "continuations" else cells(later)
                rows.append([number + (extra == "outbound"), *times, queue, other, 30])
    header = [identifier, *when, "Queue" * (len(centre.queues) > 1), column, "Talk"]
    return rearrange(report, header, reorder(report, rows))


def as_text(report, rows):
    stream = io.StringIO()
    quoting = report.pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    ending = report.pick("\n", "\r\n")
    writer = csv.writer(
        stream, delimiter=report.pick(*",;\t|"), quoting=quoting, lineterminator=ending
    )
    width = max(map(len, rows)) * report.maybe("padded", 0.5)
    writer.writerows([*row, *[""] * (width - len(row))] for row in rows)
    data = stream.getvalue().encode(report.pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return gzip.compress(data) if report.maybe("gzip", 0.1) else data


def as_workbook(report, *sheets):
    import openpyxl

    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(stream)
    return stream.getvalue()


def as_html(report, rows):
    lines = ("".join(f"<td>{html.escape(str(cell))}</td>" for cell in row) for row in rows)
    return f"<html><h1>Calls</h1><table><tr>{'<tr>'.join(lines)}</table></html>".encode()


def as_json(report, rows):
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    if report.maybe("JSON Lines"):
        return "\n".join(map(json.dumps, records)).encode()
    return json.dumps(
        report.rng.choice([records, {"count": len(records), "data": records}])
    ).encode()


def as_parquet(report, rows):
    return pd.DataFrame(rows[1:], columns=rows[0]).astype(str).to_parquet()


def as_zip(report, *parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for number, rows in enumerate(parts):
            archive.writestr(f"part{number}.csv", as_text(report, rows))
    return stream.getvalue()


def draw(seed):
    """Give a report, its bytes, and the table that they hold."""
    report = Report(random.Random(seed))
    centre = Centre(report)
    layout = report.pick(
        intervals, intervals, log, days_down, days_across, daily_blocks, weekly_blocks, pivot
    )
    is_plain = layout in (intervals, log, days_down)
    formats = [as_text] * 4 + [as_workbook, as_html] + [as_json, as_parquet, as_zip] * is_plain
    save = report.pick(*formats)
    if layout is log and save is as_workbook:
        save = as_text  # A workbook of calls is slow to write.
    rows = layout(report, centre, Spelling(report, centre, save is as_workbook))
    if save is as_zip:
        middle = report.rng.randint(3, len(rows) - 2)
        data = as_zip(report, rows[:middle], rows[:1] + rows[middle:])
    else:
        if save not in (as_json, as_parquet) and report.maybe("title and footer"):
            rows = [
                ["Contact centre report"],
                ["Exported:", "2025-06-30"],
                [],
                *rows,
                [],
                ["End of report"],
            ]
        if save not in (as_json, as_parquet) and report.maybe("empty first column", 0.15):
            rows = [["", *row] for row in rows]
        data = save(report, rows)
    return report, data, centre.table("day_starts" in report.told)
