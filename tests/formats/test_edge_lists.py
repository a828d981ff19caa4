import pytest

from ensemble.base.errors import InputError
from ensemble.formats.networks.read_network import read_network, read_network_or_counts
from tests.formats.examples import LINKS, link_set, save, workbook

ROWS = "1,2\n2,3\n3,1\n3,4\n"


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        "Our network\n" + ROWS,
        "Our network\n" + ROWS.replace(",", " "),
        "# links from A to B\n" + ROWS.replace(",", " "),
        "# FromNodeId\tToNodeId\n" + ROWS.replace(",", "\t"),
        "left,right\n" + ROWS,
        "fbus,tbus\n" + ROWS + "#4,5\n",
        ",left,right\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n",
        "id,To Node,From Node\n7,2,1\n8,3,2\n9,1,3\n10,4,3\n",
        "source,target\n1,2.0\n2,3.0\n3,1.0\n3,4.0\n",
        "```csv\n" + ROWS + "```\n",
        "".join(f"{source:.18e} {target:.18e}\n" for source, target in LINKS),
        "1;2;0,5\n2;3;1,5\n3;1;2,5\n3;4;0,5\n",
        "1 2 0,5\n2 3 1,5\n3 1 2,5\n3 4 0,5\n",
        "1 2 # ring\n2\t3\n 3  1 \n3 4\n",
    ],
)
def test_forms_of_one_edge_list(content):
    assert link_set(read_network_or_counts(save("a.csv", content)).edges) == link_set(LINKS)


@pytest.mark.parametrize(
    ("content", "links"),
    [
        ("Router 1,Router 2\nRouter 2,NA\n", [("Router 1", "Router 2"), ("Router 2", "NA")]),
        ('"New York" Boston\nBoston Salem\n', [("New York", "Boston"), ("Boston", "Salem")]),
        ("a b 0,5\nb c 1,5\n", [("a", "b"), ("b", "c")]),
        ("k,n\nn,m\n", [("k", "n"), ("n", "m")]),
        ("a,Genève\nGene\u0300ve,b\n", [("a", "Genève"), ("Genève", "b")]),
        ("hub,1\n1,2\n", [("hub", "1"), ("1", "2")]),
        ("0,1\na,b\nb,c\n", [("a", "b"), ("b", "c")]),
        ("source,target\n007,7\n", [("007", "7")]),
        ("source,target\n1.0,1.1\n1.1,1.10\n", [("1.0", "1.1"), ("1.1", "1.10")]),
    ],
)
def test_text_ids_stay_as_they_are(content, links):
    assert link_set(read_network(save("a.txt", content)).edges) == link_set(links)


def test_a_word_among_numbers_is_pointed_out(caplog):
    assert read_network(save("a.csv", ROWS + "4,NA\n")).has_edge("4", "NA")
    assert caplog.messages == ['a.csv: "NA" was read as a node, though most ids are numbers']


def test_one_file_may_mix_two_encodings():
    content = "a,Genève\n".encode() + "Genève,b\n".encode("cp1252")
    assert list(read_network(save("a.csv", content))) == ["a", "Genève", "b"]


def test_ids_that_look_alike_are_pointed_out(caplog):
    read_network(save("a.csv", "source,target\n007,8\n8,7\n"))
    assert caplog.messages == ['a.csv: "007" and "7" were read as different nodes']


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("source,target\n", "has no links"),
        ("left,right\na,b\nb,c\n", "line 1: cannot tell if .* is a header or data"),
        ("u,v\nv,w\n", "line 1: cannot tell if this is a header or a link"),
        ("nr,left,right\n1,2,3\n2,3,4\n", "line 1: cannot tell which"),
        ("0,1,2\n1,2,3\n2,3,1\n3,3,4\n", "line 1: .* an end or an index"),
        ("0,1,1\n1,0,0\n0,1,0\n", "line 1: cannot tell if this is an adjacency matrix"),
        ("1 2\n2 3 4\n3 1\n", "line 2: has 3 cells"),
        ("1 2 3\n2 3\n3 1\n", "line 2: has 2 cells"),
        (ROWS + "4", "line 5: has 1 cell"),
        (ROWS + "4,", "line 5: a link has no target"),
        (ROWS + "Total,4\n", 'line 5: "Total" is no id'),
        (ROWS + "4,5 # spare\n", "line 5: .* is no id"),
        (ROWS + "4,#N/A\n", "line 5: holds a spreadsheet's error"),
        (ROWS + "#DIV/0!,4\n", "line 5: holds a spreadsheet's error"),
        ("source,target\n-,-\n" + ROWS, 'line 2: "-" is no id'),
        ("source,km\n" + ROWS, "line 1: the header names no target column"),
        (ROWS + "4,1.0\n", 'line 5: cannot tell if "1" and "1.0" are one node'),
        ("source,target\na,#1\n#1,b\n", "line 3: cannot tell if this is a comment"),
        ("1,162\n2,101\n3,30\n", "line 1: cannot tell if this lists links or degree counts"),
        ("Grad,Anzahl\n1,162\n2,101\n", "line 1: cannot tell if this lists links or degree"),
        ("node,degree\n1,2\n2,1\n3,1\n", "line 1: neither links nor degree counts"),
        ("degree,1,2\ncount,5,3\n", "line 1: neither links nor degree counts"),
        ("degree,count\n1,5\n1,3\n", "line 3: degree 1 is listed twice"),
        ("degree,count\n1,0.6\n", "line 2: count must be a whole number"),
        ("degree;count\n1;1.000\n", "line 2: count must be a whole number"),
        ("degree,count\n9999999999,1\n", "line 2: degree must be a whole number"),
        ("degree,count\n1,0\n", "must add up to"),
    ],
)
@pytest.mark.parametrize("read", [read_network, read_network_or_counts])
def test_doubtful_tables_are_refused(read, content, message):
    with pytest.raises(InputError, match=f"^a.csv: .*{message}"):
        read(save("a.csv", content))


@pytest.mark.parametrize(
    "content",
    [
        "degree,count\n1,5\n2,0\n3,1\n",
        "Survey\nNumber of nodes;Degree;share\n1;3;0,2\n5,0;1;0,8\n0;4;0\n",
        "k n\n0 2\n1 5\n3 1\n",
        workbook([("Degree", "Frequency"), (1, 5), (3, 1)]),
    ],
    ids=range(4),
)
def test_degree_counts_are_told_from_links(content):
    assert read_network_or_counts(save("a.csv", content)) == [5, 0, 1]
    with pytest.raises(InputError, match="is a table of degree counts"):
        read_network("a.csv")


def test_links_that_could_be_counts_come_with_a_message(caplog):
    assert list(read_network_or_counts(save("a.txt", "1 2\n2 3\n")).edges) == [(1, 2), (2, 3)]
    assert "read as links" in caplog.text
