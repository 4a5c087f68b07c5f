"""Files that a plausible reading would change: ids, codes, layers, intervals and uneven rows."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from pymc_hdplpcm import read_network
from tests.io.facts import brief, ignore_notices, read_aloud

pytestmark = ignore_notices

R = Path(__file__).with_name("r")
LONG = 2**60
ONES = "a,b,1\nb,c,1\nc,d,1\n"
ABC = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'
LAYERS = "1 1 2 1\n2 1 3 1\n1 2 3 2\n3 2 4 2\n1 1 1 2\n"
SPELL = "2010:a-b 2011:a-b 2011:b-c 2012:a-b"
WAVES = "2001:a-b*2 2001:b-Zoë 2002:a-Zoë"


@pytest.mark.parametrize(
    ("text", "options", "expected", "notice"),
    [
        (ABC + "*Matrix\n0 2.0 0\n2 0 3\n0 3 0", {}, "1:a-b*2 1:b-c*3", ""),
        (ABC + "*Matrix\n0 2 0\n2 0 0\n0 0 0", {"directed": True}, "1:a-b*2 1:b-a*2", ""),
        (ABC + "*Matrix\n0 2 0\n1 0 0\n0 0 0", {}, "1:a-b*3", "symmetrised"),
        (ABC + "*Matrix\n0.0 2 0.0\n2 0.0 0.0\n0.0 0.0 0.0", {"weight": False}, "1:a-b", ""),
        (ABC + "*Matrix :1\n0 2 0\n2 0 0\n0 0 0\n*Edges :2\n2 3", {}, "1:a-b*2 1:b-c", "relations"),
        ("*Vertices\n*Edges\n1 2\n2 4", {}, "1:1-2 1:2-4", ""),
        (ABC + "*Arcs\n1 2\n2 3\n3 1\n2 1 9", {"missing": 9}, "1:a-b 1:a-c 1:b-c", "directed"),
        ("% MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2", {}, "1:1-2", "directed"),
        ("% by us\n%%matrixmarket matrix array real symmetric\n2 2\n0\n3\n0", {}, "1:1-2*3", ""),
        ("from,to,weight\n" + ONES + "a,d,9", {}, "1:a-b 1:a-d*9 1:b-c 1:c-d", "`missing=`"),
        (
            "from,to,weight\n" + ONES + "a,d,9\na,c,10",
            {"missing": 9},
            "1:a-b 1:a-c*10 1:b-c 1:c-d",
            "[10]",
        ),
        ("from,to,friend\n" + ONES + "a,d,3", {"missing": 3}, "1:a-b 1:b-c 1:c-d", ""),
        (
            "from,to,answer\n" + ONES + "a,d,9",
            {"missing": 9},
            "1:a-b 1:a-d 1:b-c 1:c-d",
            "`weight='answer'`",
        ),
        (ONES + "a,d,9", {}, "1:a-b 1:b-c 1:c-d 9:a-d", "`weight=`"),
        (
            LAYERS,
            {"source": 0, "target": 2, "time": 1, "weight": False},
            "1:1-2 1:2-3 2:1-3 2:3-4",
            "loop",
        ),
        ('from,to,time\na,b,"[2010, 2012]"\nb,c,2011', {}, SPELL, "interval"),
        (
            'from,to,time\na,b,"[2010, 2013)"\nb,c,"[2011, 2011]"',
            {"start": "time"},
            SPELL,
            "no edge",
        ),
        ("from,to,time\na,b,[2010; 2012]\nb,c,[2011; 2011]", {}, SPELL, "interval"),
        ("from,to,time\na,b,2010-2012\nb,c,2011", {"start": "time"}, SPELL, ""),
        (
            '[{"from": "a", "to": "b", "time": [2010, 2012]},'
            '{"from": "b", "to": "c", "time": 2011}]',
            {},
            SPELL,
            "interval",
        ),
        (
            "from,to,time\na,b,1990-1994\nb,c,1995-1999",
            {},
            "1990-1994:a-b 1995-1999:b-c",
            "`start=`",
        ),
        ('from,to,time\na,b,"(1, 2]"\nb,c,"(2, 3]"', {}, "(1, 2]:a-b (2, 3]:b-c", "`start=`"),
        ('from,to,time\na,b,"[1, 2]"', {"order": ["[1, 2]"]}, "[1, 2]:a-b", ""),
        ("a b\nb c\nc a 0.5\nc d", {}, "1:a-b 1:a-c*0.5 1:b-c 1:c-d", "weight 1"),
        ("from,to,start,end\na,b,1990-1994,1995-1999", {}, "1990-1994:a-b 1995-1999:a-b", "name"),
        ("from,to,tie\na,b,1\nb,c,2\nc,d,9", {}, "1:a-b 1:b-c 1:c-d", "`weight='tie'`"),
        ("a b 3\nb c\nc a 2", {"weight": 2}, "1:a-b*3 1:a-c*2 1:b-c", "weight 1"),
        ("from,to,weight\na,b\nb,c,2", {}, "1:a-b 1:b-c*2", "weight 1"),
        ("from,to,t,features\na,b,1,0.5,2,3\nb,c,2,0.1,4,5", {}, "1:a-b 2:b-c", "past the header"),
        ("from,to\n1.152921504606847e+18,2", {}, "1:1.152921504606847e+18-2", "rounded"),
    ],
)
def test_the_reading_and_its_notice(write, text, options, expected, notice):
    network, said = read_aloud(write(text), **options)
    assert brief(network) == expected
    assert notice in said if notice else not said


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        (LAYERS, {}, "`source=0` `target=2` `time=1`"),
        (
            "1 1 1 2\n1 2 1 3\n2 1 2 3\n2 3 2 4\n3 1 3 4\n3 2 3 4",
            {},
            "`source=1` `target=3` `time=0`",
        ),
        ("from,to,weight\na,b,NA\nb,c,NA", {"missing": "NA"}, "`weight=False`"),
        ("from,to,weight\na,b,\nb,c,", {}, "`weight=False`"),
        ("a b\nb c\nc a 2\nc d", {}, "`weight=2`"),
        ("from,to,time\na,b,2010-01-01/2010-02-01", {}, "two dates.*`start=`"),
        ("from to time\na b 1\nb c\nc a 2", {}, "line 3"),
        ("from,to,weight\na,b,1,5\na,c,2,5", {"source": "from", "target": "to"}, "line 2"),
        ("from to km\n4 1 2 7\n9 2 3 8", {"source": "from", "target": "to"}, "line 2"),
        ('*Vertices\n1 "a"\n2 "b"\n*Edges\n1 3', {}, "'3' is not a vertex"),
        ("*Vertices\n4000000000", {}, "limit"),
        ("from,to\nZoë,a\n".encode() + "Zoë,b\n".encode("cp1252"), {}, "line 3.*`encoding=`"),
        ("from,to\na,b\n", {"encoding": "klingon"}, "not known"),
    ],
)
def test_a_refusal_names_the_cause(write, text, options, problem):
    with pytest.raises(ValueError, match=problem):
        read_network(write(text), **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Яn,b\nb,c\nc,Яn\n", "utf-16-le"),
        ("Яn,b\nb,c\nc,Яn\n", "utf-32"),
        (
            '<?xml version="1.0" encoding="KOI8-R"?>'
            '<gexf><graph><edge source="Яn" target="b"/></graph></gexf>',
            "koi8-r",
        ),
    ],
)
def test_text_that_shows_its_encoding(write, text, encoding):
    assert "Яn" in read_network(write(text.encode(encoding))).nodes


def test_long_ids_stay_whole_or_get_a_notice(tmp_path):
    path, ids = tmp_path / "ties.parquet", [LONG + 1, LONG + 2]
    parquet.write_table(pa.table({"from": ids, "to": pa.array([ids[1], None], pa.uint64())}), path)
    for file in (path, R / "long_ids.rds"):
        assert read_network(file).nodes == [str(number) for number in ids]
    pd.DataFrame({"from": ids, "to": [ids[1], None]}).to_parquet(path)
    assert "floating-point" in read_aloud(path)[1]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({"ego": {1: "a", 2: "b"}}, "1:1-2 1:2-3"),
        ({"ego": {1: "a", 2: "b"}, "alter": {2: "b", 3: "b"}}, "1:1-2 1:2-3"),
        ({"ego": {1: "a", 2: "b"}, "alter": {2: "b", 3: "c"}}, "1:a-b 1:b-c"),
    ],
)
def test_statas_labels_name_both_ends_or_neither(tmp_path, labels, expected):
    frame = pd.DataFrame({"ego": [1, 2], "alter": [2, 3]})
    frame.to_stata(tmp_path / "ties.dta", value_labels=labels, write_index=False)
    assert brief(read_network(tmp_path / "ties.dta")) == expected


@pytest.mark.parametrize(
    ("name", "options", "expected", "notice"),
    [
        ("senders.rds", {}, "1:a-b*2 1:b-c", ""),
        ("xtabs.rds", {}, "2001:a-b*2 2002:b-c", ""),
        ("numbered.rds", {"project": False}, "1:1-2 1:2-3", ""),
        ("workspace.RData", {"sheet": "net*"}, WAVES, ""),
        ("waves.rds", {"sheet": "net"}, "1:a-b*2 1:b-Zoë 2:a-Zoë", ""),
        ("waves.rds", {"sheet": "w2$net"}, "1:a-Zoë", ""),
        ("words.rds", {}, "before:a-b*2 before:b-Zoë later:a-Zoë", "`sheet=`"),
        ("unzoned.rds", {"window": "1D"}, "2001-09-09:a-b", "`timezone=`"),
        ("unzoned.rds", {"window": "1D", "timezone": "America/Lima"}, "2001-09-08:a-b", ""),
    ],
)
def test_objects_from_r(name, options, expected, notice):
    network, said = read_aloud(R / name, directed=True, **options)
    assert brief(network) == expected
    assert notice in said if notice else not said


def test_a_covariate_from_r_is_not_silently_a_snapshot():
    assert "may not all be snapshots" in read_aloud(R / "workspace.RData")[1]
    with pytest.raises(ValueError, match=r"1/km.*`sheet=`"):
        read_network(R / "waves.rds")
