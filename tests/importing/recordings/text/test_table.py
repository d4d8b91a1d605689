from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from probelab.common import FileFormatError

ROWS = 60
A, B = np.random.default_rng(1).normal(size=(2, ROWS)).round(3)
TIME = -1e-7 + 4e-9 * np.arange(ROWS)


def table(form, head="", beside=(), *, time=TIME):
    """Return `head`, then rows in a form such as "{t:e},{a}". {s} is the text beside a row."""
    sides = [*beside, *[",," if beside else ""] * len(time)]
    rows = [
        form.format(t=t, us=t * 1e6, i=i, n=i + 22, a=a, b=b, mv=1e3 * b, s=side, bit=i % 2)
        for i, (t, a, b, side) in enumerate(zip(time, A, B, sides, strict=False))
    ]
    return head + "\n".join(rows) + "\n"


def commas(text):
    return text.replace(".", ",")


TEK_SIDE = [
    '"Record Length",60,"Points"',
    '"Sample Interval",4e-9,s',
    '"Trigger Point",25,"Samples"',
]
LAYOUTS = {
    "bare": (table("{t:g} {a} {b}"), "1 2"),
    "numpy": (table("{t:.18e} {a:.18e} {b:.18e}", "# time ch1 ch2\n"), "ch1 ch2"),
    "setting above": (table("{a},{b}", "Sample Rate,250000000\n"), "1 2"),
    "bare, time last": (table("{a},{b},{t:e}"), "1 2"),
    "mixed units": (
        table("{us:g},{a},{b}", "Time (us),X(CH1),X(CH2)\n-,Volt,Ampere\n"),
        "X(CH1) X(CH2)",
    ),
    "ruled": (table("{us:g};{a};{b}", "t/us;P1;P2\n----;--;--\nData:\n"), "P1 P2"),
    "pandas": (table("{i},{t},{a},{b}", ",time_s,fixed_V,moving_V\n"), "fixed moving"),
    "worded": (table("{us:g},{a},{mv:g}", "Time (us),x=3mm,Math 1 mV\n"), "x=3mm Math1"),
    "time last": (table("{a},{b},{t:g}", "CH1,CH2,Time\n"), "CH1 CH2"),
    "quoted": (commas(table('"{t:e}"|"{a}"|"{b}"', "t|u|w\n")).replace("|", ","), "u w"),
    "aligned": (
        table("  {t:14.6e} {a:9.3f} {b:9.3f}", "Time (s)  Ch 1 (V)  Ch 2 (V)\n"),
        "Ch1 Ch2",
    ),
    "Keysight": (
        "x-axis,1,3,D0-D7\nsecond,Volt,Volt,\n-104.0E-09,,,\n"
        + table("{t:+.4E},{a},{b},{bit}")
        + "+140.0E-09,0.1,,\n",
        "1 3",
    ),
    "Infiniium": (
        table(
            "{t:e}, {a}, {b}",
            ",Channel 1,Channel 4\nPoints:,60,60\nXInc:,4E-09,4E-09\nYUnits:,Volt,Volt\n"
            "Time:,14:23:42,14:23:42\nTime Tags (Channel 1),Channel 1,Channel 4\n",
        ),
        "Channel1 Channel4",
    ),
    "Tektronix DPO2000": (
        table(
            "{t:e},{a},9,{b},-9",
            "Model,DPO2024\nPoint Format,Y,\nSample Interval,4e-09,\nRecord Length,60,\nLabel,,\n"
            "TIME,CH1,CH1 Peak Detect,CH2,CH2 Peak Detect\n",
        ),
        "CH1 CH2",
    ),
    "Tektronix DPO7000": (table("{s},{t:e},{a},,{s},{t:e},{b}", beside=TEK_SIDE), "1 2"),
    "Tektronix MSO": (
        table(
            "{t:e},{a},,{t:e},{b}",
            "Model,MSO58\n\nChannel,CH2,,Channel,CH5\nRecord Length,60,,Record Length,60\n\n"
            "TIME,CH2,,TIME,CH5\n",
        ),
        "CH2 CH5",
    ),
    "Rigol index": (
        table("{n},{a},{b},", "X,CH1,CH2,Start,Increment,\nSequence,VOLT,VOLT,-1.88e-7,4e-9,\n"),
        "CH1 CH2",
    ),
    "Rigol memory": (table("{a},{b},,", "CH1(V),CH2(V),t0 = -1e-07s, tInc = 4e-09s,\n"), "CH1 CH2"),
    "Siglent": (
        table(
            "{t:.11f},{a},{b}",
            "Record Length,Analog:60\nSample Interval,CH1:0.000000004 CH2:0.000000004\n"
            "Vertical Units,CH1:V,CH2:V\nSource,CH1,CH2\nSecond,Value,Value\n",
        ),
        "CH1 CH2",
    ),
    "Siglent beside": (
        table(
            "{s},{t:.11f},{a},{b}",
            "Record Length,60,,Source,CH1,CH2\nSample Interval,CH1:4e-9,,Second,Volt,Volt\n",
            ["Vertical Unit,CH1:V CH2:V,", "Horizontal Units,s,"],
        ),
        "CH1 CH2",
    ),
    "units in brackets": (table("{us:g},{a},{mv:g}", "Time(us),CH1(V),CH2[mV]\n"), "CH1 CH2"),
    "Rohde & Schwarz": (table("{t:.7E},{a},{b}", "in s,C1 in V,C2 in V\n"), "C1 C2"),
    "Yokogawa": (
        table(
            ",{a},{b}",
            '"Model","DLM2000"\n"TraceName","CH1","CH3"\n"BlockSize",60,60\n"VUnit","V","V"\n'
            '"SampleRate",250000000.0,250000000.0\n"HResolution",4.0e-09,4.0e-09\n'
            '"DisplayPointNo.",1,1\n"Time","12:33:56.1","12:33:56.1"\n\n',
        ),
        "CH1 CH3",
    ),
    "Owon": (
        table(
            "{i},{a},{mv:.2f}",
            "Channel  :,CH1,CH2\nPeriod  :,T=667.4us,T=1us\nTime interval  :,0.004uS,0.004uS\n\n"
            "index,CH1_Voltage(V),CH2_Voltage(mV)\n",
        ),
        "CH1_Voltage CH2_Voltage",
    ),
    "Digilent": (
        table("{t},{a},{b}", "#Sample rate: 2.5e+08Hz\n#Samples: 60\n\nTime (s),C1 (V),C2 (V)\n"),
        "C1 C2",
    ),
    "Hantek": (table("{i}\t{t:g}\t{a}\t{b}", "nr\ttime\tch1\tch2\n"), "ch1 ch2"),
    "LabVIEW": (
        table(
            "\t{a}\t{b}",
            "LabVIEW Measurement\t\nChannels\t2\t\nSamples\t60\t60\t\nX0\t0.0E+0\t0.0E+0\t\n"
            "Delta_X\t4.0E-9\t4.0E-9\t\n***End_of_Header***\t\t\nX_Value\tai0\tai1\tComment\n",
        ),
        "ai0 ai1",
    ),
    "German PicoScope": (
        commas(table("{us:.8f};{a};{mv:.4f}", "Zeit;Kanal A;Kanal B\n(us);(V);(mV)\n\n")),
        "KanalA KanalB",
    ),
    "Russian PicoScope": (
        commas(table("{us:.8f}\t{a}\t{mv:.1f}", "Время\tКанал A\tКанал B\n(мкс)\t(В)\t(мВ)\n\n")),
        "КаналA КаналB",
    ),
    "footer": (table("{us:.3f},{a},{b}", "Aika [µs],A,B\n") + "\nEnd of data,3\n\x1a", "A B"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_maker_s_layout_reads_to_the_same_samples(read, layout):
    text, names = LAYOUTS[layout]
    traces = read(text)
    assert [trace.name.replace(" ", "") for trace in traces] == names.split()
    for trace, volts in zip(traces, (A, B), strict=True):
        assert trace.interval_s == 4e-9
        np.testing.assert_allclose(trace.samples * trace.gain_v, [volts], atol=1e-6)


@pytest.mark.parametrize(
    "head",
    [
        "Vertical Offset,20 mV\n",
        "Timebase (us),10\n",
        "Operator,Bob\nWaveform Data,\n",
        "Trigger,at 50 mV\n",
        "Gain,range=50(mV)\n",
        "Saved,2024-03-02 10:00\nTime,Ampl\n",
        "Mode,Detail\nWaveform Data,\n",
        "#timebase=80000(ps)\n,#voltbase=500000(uV)\n#size=60\n",
    ],
)
def test_a_setting_above_the_table_gives_no_column_its_name_or_unit(read, head):
    (trace,) = read(table("{t:e},{a}", head), "shot_CH3.csv")
    assert (trace.name, trace.gain_v, trace.interval_s) == ("CH3", 1, 4e-9)


def test_a_unit_of_time_may_be_plural(read):
    (trace,) = read(table("{us:g},{a}", "Time (usecs),CH1\n"))
    assert (trace.interval_s, trace.doubts) == (4e-9, ())


def test_units_overrule_names_and_a_repeated_time_is_no_channel(read):
    traces = read(table("{a},{us:g},{b},0.5", "X (V),Channel 0 (us),Time base out (V),Delay (s)\n"))
    assert [(trace.name, trace.interval_s) for trace in traces] == [
        ("X", 4e-9),
        ("Time base out", 4e-9),
    ]


@pytest.mark.parametrize("name", ["shot.csv", "shot.Wfm.csv"])
def test_either_file_of_a_rohde_and_schwarz_text_export_opens_it(read, tmp_path, name):
    files = {
        "shot.csv": "Resolution:4e-009:\nRecordLength:60:\nXStart:-1e-007:\n"
        "MultiChannelExport:On:\n"
        "MultiChannelSource:4:Ch1Wfm1:Ch2Wfm1:Ch3Wfm1:None:\n"
        "MultiChannelExportState:4:On:Off:On:Off:\n",
        "shot.Wfm.csv": table("{a};{b}"),
    }
    for file, text in files.items():
        (tmp_path / file).write_text(text, encoding="utf-8")
    one, three = read(files[name], name)
    assert (one.name, three.name, three.interval_s, three.start_s) == ("CH1", "CH3", 4e-9, -1e-7)
    np.testing.assert_allclose(three.samples, [B], atol=1e-6)


def test_an_index_that_starts_late_moves_the_start(read):
    assert read(LAYOUTS["Rigol index"][0])[0].start_s == pytest.approx(-1e-7)


@pytest.mark.parametrize(
    ("text", "interval"),
    [
        (table("{a}"), None),
        (commas(table("{a:.3f}")), None),
        (table("{a}", "60\n4e-9\n25\n0.3\n"), 4e-9),
        (table("{i},{a}", "Time,CH1\n"), None),
        (table("{i},{a}", "Time (ns),CH1\n"), 1e-9),
        (table("{us:.3f},{a}", "Sample Interval,4,ns\nTime,CH1\n"), 4e-9),
        (table("{a}", "Points, 60\nXOrg, -5E-08\nXInc, 4E-9\nData,\nfloat\n"), 4e-9),
        (table("{a},", "Memory Length,60,\nSampling Period,4.000e-09,\nWaveform Data,\n"), 4e-9),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_an_interval_is_given_only_where_the_file_states_one(read, text, interval):
    (trace,) = read(text)
    assert trace.interval_s == interval
    np.testing.assert_allclose(trace.samples, [A], atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        table("{t:e},{a}", time=np.tile(TIME[:20], 3)),
        table(
            "{t:.9e},{a}",
            "LECROYHDO9404,30152,Waveform\nSegments,3,SegmentSize,20\n"
            "Segment,TrigTime,TimeSinceSegment1\n#1,28-Dec-2020 13:34:10,0\n"
            "#2,28-Dec-2020 13:34:10,0.001\n#3,28-Dec-2020 13:34:10,0.003\nTime,Ampl\n",
            time=np.add.outer([0, 1e-3, 3e-3], TIME[:20]).ravel(),
        ),
    ],
    ids=["restarting", "declared"],
)
def test_a_sequence_is_several_captures(read, text):
    (trace,) = read(text)
    assert trace.interval_s == 4e-9
    np.testing.assert_allclose(trace.samples, A.reshape(3, 20), atol=1e-6)


def test_one_channel_twice_side_by_side_is_two_captures(read):
    (trace,) = read(table("{t:e},{a},{t:e},{b}", "Time Tags (Channel 3),Channel 3,Channel 3\n"))
    np.testing.assert_allclose(trace.samples, [A, B], atol=1e-6)


@pytest.mark.parametrize(("form", "dtype"), [("%.4e", float), ("%.8f", float), ("%.9g", "f4")])
def test_coarse_times_of_a_long_record_give_the_exact_interval(read, form, dtype):
    time = (0.02 + 1.6e-9 * np.arange(30_000)).astype(dtype)
    (trace,) = read("time,v\n" + "".join(f"{form % t},{i % 7}\n" for i, t in enumerate(time)))
    assert trace.samples.shape == (1, 30_000)
    assert trace.interval_s == 1.6e-9


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (table("{t:e},{a}", "Sample Rate,1e9\nSecond,Volt\n"), "header gives an interval of 1e-09"),
        (table("{t:e},{a}") + "1.4e-07,∞\n", "over range"),
        (table("{bit},", "Vertical Scale,0.5,\nWaveform Data,\n"), "raw codes"),
        (table("{us:.3f},{a}", "Time,CH1\n"), "no unit"),
    ],
    ids=["interval", "over range", "codes", "unit"],
)
def test_what_is_read_with_a_doubt_says_so(read, text, doubt):
    assert doubt in read(text)[0].doubts[0]


PLAIN = table("{t:.6e},{a:.3e},{b:.3e}", "Time,CH1,CH2\n")
LINES = PLAIN.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Only words\nand more words\n", "no table"),
        ("t,v\n0,1\n", "only one row"),
        (",".join(["0.5"] * 300) + "\n", "no table"),
        ("".join(LINES[:30] + LINES[31:]), "uneven near sample 29"),
        (table("{t:.9f},{a}", time=np.delete(np.arange(61) * 1e-9, 30)), "uneven near sample 30"),
        (table("{t:.0f},{a}", time=np.delete(np.arange(61), 30)), "uneven"),
        (table("{t:e},{a}", time=TIME + 1e-9 * A), "uneven"),
        (table("{t:e},{a}", time=np.repeat(TIME, 2)[:ROWS]), "envelope"),
        (table("{t:e},{a},{b}", "in s,C1 min in V,C1 max in V\n"), "envelope"),
        (table("{s},{t:e},{a}", beside=["Pt Fmt,ENV,"]), "envelope"),
        (table("{t:e},{a}", "Frequency (Hz),dBV\n"), "spectrum"),
        (table("{t:e},{bit},{bit}", "Time,D0,D1\n"), "no analog channel"),
        (table("{t:e},{a}", "Time (min),CH1\n"), "times are in 'min'"),
        (table("{a},{b}", "XInc,1e-9,2e-9\nCH1,CH2\n"), "both 1e-09 s and 2e-09 s"),
        (commas(table("{t:.9f},{a:.3f}")), "decimal points"),
        ("Record Length,61\n" + PLAIN, "cut off: it has 60 rows, where its header promises 61"),
        (PLAIN[:-3], "cut off: line 61"),
        (PLAIN[:-12], "cut off: line 61"),
        (PLAIN + "\0" * 50, "cut off"),
        (PLAIN.replace(LINES[1], "n/a,0.5,1.0\n"), "line 2 is neither"),
        (PLAIN + PLAIN, "second table starts at line 63"),
        (PLAIN + "\n" + table("{t:e},{a}", "Time,CH3\n"), "second table starts at line 64"),
        (table("{t:e},{a}", "Time,CH3\n", time=TIME[:9]) + PLAIN, "second table starts at line 12"),
        (PLAIN + "\n" + "".join(LINES[1:20]), "start again at sample 61, so a second table"),
        (table("{a},{t:e}", time=np.delete(TIME, 30)), "uneven near sample 30"),
        (table("{a},{b},{bit}", "CH1,CH2,Time\n"), "uneven|do not rise"),
        (table("{t:e},{a}", "Time,CH1\n", time=TIME[::-1]), "times fall"),
        (table("{i},{us:g},{a}", "Index,f (MHz),dBV\n"), "spectrum"),
        (table("{t:e},{a},{b}", "Time,I,Q\n"), "I/Q"),
        (table("{t:e},{a},{b}", "Time,CH1_I,CH1_Q\n"), "I/Q"),
        (table("{t:e},{a},{b}", "Time,Real part,Imaginary part\n"), "I/Q"),
        (table("{t:e},{bit},{bit}", "Time [s],Channel 0,Channel 1\n"), "logic"),
        (table("{t:e},{a}", "IQ_span,1e6\nTIME,CH1\n"), "I/Q"),
        (table("{t:e},{bit},{bit}", "TIME,CH1_D1,CH1_D0\n"), "logic"),
        (table("{t:e},{i}", "#timebase=8(ns)\n,#threshold=1400(mv)\n#size=60\n"), "logic"),
        (PLAIN.replace(LINES[9], "-6.8e-08,0,5,1.0\n"), "line 10 has more numbers"),
        (PLAIN.replace(LINES[9], "-6.8e-08,,1.0\n"), "line 10 is not a whole row"),
        (PLAIN.replace(LINES[1], "-1e-07,#VALUE!,1.0\n"), "line 2 is neither"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_what_cannot_be_read_without_guessing_is_refused_by_name(read, text, cause):
    with pytest.raises(FileFormatError, match=cause):
        read(text)


def test_a_fault_deep_in_a_long_file_is_named_by_its_line(read):
    lines = [f"{i * 1e-8:.7e},0.125,-0.5\n" for i in range(50_000)]
    lines[44_443] = lines[44_443].replace("0.125", "0.1x5")
    with pytest.raises(FileFormatError, match="line 44,444"):
        read("".join(lines))


@dataclass
class Generated:
    lines: list[str]
    first_row: int
    volts: np.ndarray
    interval_s: float
    encoding: str
    ending: str

    def contents(self, lines=None):
        return (self.ending.join(lines or self.lines) + self.ending).encode(self.encoding)


@st.composite
def layouts(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    rows, channels = draw(st.integers(12, 80)), draw(st.integers(1, 4))
    volts = np.random.default_rng(draw(st.integers(0, 999))).normal(size=(channels, rows)).round(3)
    interval, separator = pick(2e-10, 1.6e-9, 1e-8, 1 / 3e8, 2.5e-6), pick(",", ";", "\t", ", ")
    mark = "." if "," in separator else pick(".", ",")
    unit, size = pick(("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9), ("index", interval))
    first = draw(st.integers(-500, 500))
    axis = (first + np.arange(rows)) * interval / size
    axis = axis.astype(pick(float, np.float32))
    axis_form = "%.0f" if unit == "index" else pick("%.8e", "%+.6E", "%.9g")
    form = pick("%.3f", "%g", "%.5e", "%+9.4f")
    body = [[axis_form % t, *(form % v for v in row)] for t, row in zip(axis, volts.T, strict=True)]

    word, names = pick("Time", "Zeit", "Tid", "Czas"), [f"CH{n + 1}" for n in range(channels)]
    headings = [[["Index", *names]], []] if unit == "index" else []
    headings = headings or [
        [[f"{word} ({unit})", *names]],
        [[word, *names], [f"({unit})", *["(V)"] * channels]],
        *[[]] * (unit == "s"),
    ]
    grid = pick(*headings) + body
    facts = draw(st.lists(st.sampled_from([["Model", "X 200"], ["Probe", "10"], ["Gain", "0.5"]])))
    facts = facts[:4] + [["Record Length", str(rows)]] * draw(st.booleans())
    facts += [["Increment", f"{interval:.9e}"]] * (unit == "index" or draw(st.booleans()))
    if draw(st.booleans()):
        sides = facts + [["", ""]] * len(grid)
        grid = [[*side, "", *row] for side, row in zip(sides, grid, strict=False)]
    else:
        grid = facts + [[]] * draw(st.integers(0, 2)) + grid
    trailing = pick("", separator)
    lines = [separator.join(row).replace(".", mark) + trailing for row in grid]
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    return Generated(lines, len(lines) - rows, volts, interval, encoding, pick("\n", "\r\n", "\r"))


@settings(max_examples=60)
@given(layouts(), st.integers(0, 2))
def test_generated_layouts_read_back_right(read, layout, blank_lines):
    traces = read(layout.contents(layout.lines + [""] * blank_lines))
    assert [t.interval_s for t in traces] == pytest.approx(
        [layout.interval_s] * len(layout.volts), rel=1e-5, abs=0
    )
    np.testing.assert_allclose([trace.samples[0] for trace in traces], layout.volts, atol=1e-6)


@settings(max_examples=60)
@given(layouts(), st.sampled_from(["drop", "repeat", "swap", "garble", "shorten"]), st.data())
def test_a_damaged_row_is_an_error(read, layout, damage, data):
    lines = list(layout.lines)
    at = data.draw(st.integers(layout.first_row + 1, len(lines) - 3))
    row, following = lines[at : at + 2]
    lines[at : at + 2] = {
        "drop": [following],
        "repeat": [row, row, following],
        "swap": [following, row],
        "garble": [row.rstrip(",;\t ") + "?", following],
        "shorten": [row.rstrip(",;\t ").rstrip("0123456789.e+- ")[:-4], following],
    }[damage]
    with pytest.raises(FileFormatError):
        read(layout.contents(lines))


@settings(max_examples=60)
@given(layouts(), st.data())
def test_any_change_of_bytes_gives_a_reading_or_a_planned_message(read, layout, data):
    contents = layout.contents()
    start = data.draw(st.integers(0, len(contents)))
    junk = data.draw(
        st.binary(max_size=6) | st.sampled_from([b"nan", b"e999", b'"', b"\n\n", b","])
    )
    try:
        traces = read(contents[:start] + junk + contents[start + data.draw(st.integers(0, 400)) :])
    except FileFormatError as error:
        message = str(error)
    else:
        message = "" if all(trace.samples.size for trace in traces) else "not known"
    assert "not known" not in message
