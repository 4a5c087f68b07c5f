import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pymc_hdplpcm import Notice, read_network
from tests.io.facts import ignore_notices, presence, ties

pytestmark = ignore_notices


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,1.5,0\nb,1.5,0,2\nc,0,2,0\n",
        "Friendship in class\n\nname;a;b;c;\na;-;1,5;0;\nb;1,5;-;2;\nc;0;2;-;\n",
        '"a" "b" "c"\n"a" 0 1.5 0\n"b" 1.5 0 2\n"c" 0 2 0\n',
        "a,b,c\n0,1.5,0\n1.5,0,2\n0,2,0\n",
        "a,0,1.5,0\nb,1.5,0,2\nc,0,2,0\n",
        ",C,A,B\na,0,0,1.5\nb,2,1.5,0\nc,0,0,2\n",
        "a,b,c,\n0,1.5,0,a\n1.5,0,2,b\n0,2,0,c\n",
        ",a,b,c,Remarks\na,0,1.5,0,new\nb,1.5,0,2,\nc,0,2,0,\n",
        ",a,b,c\na,0,,\nb,1.5,0,\nc,0,2,0\n",
        ",a,b,c\na,,1.5,\nb,1.5,,2\nc,,2,\n",
        ",V1,V2,V3\na,0,1.5,0\nb,1.5,0,2\nc,0,2,0\n",
    ],
)
def test_named_matrices(write, text):
    assert ties(read_network(write(text))) == [(1, "a", "b", 1.5), (1, "b", "c", 2)]


@given(
    matrix=st.integers(2, 12).flatmap(lambda n: arrays(int, (n, n), elements=st.integers(0, 3))),
    style=st.sampled_from(["savetxt", "integers", "pandas", "titles", "npy"]),
)
def test_a_saved_matrix_reads_back(tmp_path_factory, matrix, style):
    np.fill_diagonal(matrix, 0)
    matrix[0, 1] = 1
    path = tmp_path_factory.mktemp("matrix") / "m.npy"
    {
        "savetxt": lambda: np.savetxt(path, matrix),
        "integers": lambda: np.savetxt(path, matrix, "%d", ","),
        "pandas": lambda: pd.DataFrame(matrix).to_csv(path),
        "titles": lambda: pd.DataFrame(matrix).to_csv(path, index=False),
        "npy": lambda: np.save(path, matrix),
    }[style]()
    np.testing.assert_array_equal(read_network(path, directed=True).to_numpy()[0], matrix)


def test_codes_for_missing_and_absent(write):
    path = write("0 1 0 10\n9 9 9 10\n1 0 0 10\n10 10 10 10\n")
    network = read_network(path, missing=9, absent=10, directed=True)
    assert presence(network) == [["1", "2", "3"]]
    expected = [[0, 1, 0], [np.nan, 0, np.nan], [1, 0, 0]]
    np.testing.assert_array_equal(network.to_numpy()[0, :3, :3], expected)
    undirected = read_network(path, missing=9, absent=10, keep_isolates=True)
    assert presence(undirected) == [["1", "2", "3"]]
    np.testing.assert_array_equal(undirected.to_numpy()[0, 1, :3], [1, 0, np.nan])
    with pytest.warns(Notice, match=r"\[9, 10\].*`missing=`"):
        read_network(path)


def test_an_asymmetric_matrix_is_symmetrised_with_a_notice(write):
    with pytest.warns(Notice, match="symmetrised"):
        network = read_network(write("0 1 1\n1 0 0\n0 0 0\n"))
    assert ties(network) == [(1, "1", "2", 1), (1, "1", "3", 1)]


def test_names_match_nodes_across_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "waves.xlsx") as book:
        for title, names in (("Wave 10", list("dcb")), ("Wave 2", list("abc"))):
            frame = pd.DataFrame([[0, 1, 0], [1, 0, 0], [0, 0, 0]], names, names)
            frame.to_excel(book, sheet_name=title)
    network = read_network(tmp_path / "waves.xlsx")
    assert network.times == [2, 10]
    assert list(map(set, presence(network))) == [set("abc"), set("bcd")]
    assert [{i, j} for _, i, j, _ in ties(network)] == [set("ab"), set("cd")]


def test_a_node_table_names_the_rows(write):
    network = read_network(write("0 1 0\n1 0 0\n0 0 0\n"), nodes=write("name\nx\ny\nz\n", "n.csv"))
    assert network.nodes == ["x", "y", "z"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("0 1 0 1\n1 0 0 0\n0 0 0 1\n", "not square"),
        ("0 1 0 1\n1 0 0 0\n0 0 0\n1 0 0 0\n", "line 3"),
        (",a,b,c\na,0,1,0\nb,1,0,-1\nc,0,1,0\n", "line 3.*negative"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nd,0,1,0\n", "same nodes"),
    ],
)
def test_bad_matrices(write, text, problem):
    with pytest.raises(ValueError, match=problem):
        read_network(write(text))


def test_unnamed_matrices_need_one_size(write):
    with pytest.raises(ValueError, match="different sizes"):
        read_network([write("0 1\n1 0\n", "1.txt"), write("0 1 0\n1 0 0\n0 0 0\n", "2.txt")])


def test_a_matrix_away_from_the_corner_of_its_sheet(tmp_path):
    matrix = pd.DataFrame([[0, 1, 0], [1, 0, 1], [0, 1, 0]], list("abc"), list("abc"))
    matrix.to_excel(tmp_path / "matrix.xlsx", startrow=2, startcol=2)
    assert ties(read_network(tmp_path / "matrix.xlsx")) == [(1, "a", "b", 1), (1, "b", "c", 1)]
