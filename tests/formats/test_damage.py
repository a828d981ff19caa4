"""Damaged input gives a result or one line that names the file, and nothing else."""

import gzip
import random
import re
from pathlib import Path

import networkx as nx
import pytest

from ensemble.base.errors import InputError
from ensemble.formats.networks.read_network import read_network, read_network_or_counts
from tests.formats.examples import EDGE_LISTS, LINKS, WITH_NODES, link_set, save
from tests.helpers import FUZZ, capped

FILES = (
    WITH_NODES
    | EDGE_LISTS
    | {
        "counts.csv": "degree;count\n1;5\n2;3\n4;1\n",
        "bare.csv": ",left,right\n0,1,2\n1,2,3\n2,3,1\n",
        "dense.mtx": "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
        "matrix.csv": ",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n",
        "cables.csv": "Device A,Port A,Device B,Port B\na,Gi0/1,b,Gi0/2\nb,Gi0/3,c,Gi0/1\n",
        "arrows.txt": "a -> b\nb -> c\nc -> a\n",
        "a.sif": "a fibre b c\nb radio c\nd\n",
        "a.txt.gz": gzip.compress(b"1 2\n2 3\n3 1\n", mtime=0),
        "dense.net": "*Vertices 2\n*Matrix\n0 1\n1 0\n",
        "a.geojson": '{"type": "FeatureCollection", "features": ['
        '{"id": 1, "geometry": {"type": "Point"}, "properties": {}}, '
        '{"geometry": {"type": "LineString"}, "properties": {"source": 1, "target": 1}}]}',
    }
)
PIECES = [
    *(bytes([byte]) for byte in b'"[]{}<>,;#%*&-. \t\n\0\xff0'),
    *(b"", b"null", b"[]", b"{}", b"true", b"-1", b"1e999", b"1.0", b"9" * 30, b"9" * 5000),
    "²".encode(),
]


def damaged(data, rng):
    pieces = re.findall(rb"\w+|\W", data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces) + 1)
        match rng.randrange(4):
            case 0:
                pieces[at : at + 1] = [rng.choice(PIECES)]
            case 1:
                pieces.insert(at, rng.choice(PIECES + pieces))
            case 2:
                del pieces[at : at + rng.choice([1, 3, 10, 10_000])]
            case 3:
                pieces[at : at + 1] = [rng.randbytes(len(b"".join(pieces[at : at + 1])))]
    return b"".join(pieces)


def outcome(read, path):
    try:
        return read(path)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("name", FILES)
def test_damage_gives_a_result_or_one_line(name):
    rng, data = random.Random(name), save(name, FILES[name]).read_bytes()
    for _ in range(150 * FUZZ):
        with capped():
            found = outcome(read_network_or_counts, save(name, damaged(data, rng)))
        if isinstance(found, str):
            assert re.fullmatch(f"{name}: .{{5,300}}", found)
        elif isinstance(found, list):
            assert found[-1] > 0
        else:
            assert len(found) > 0
            assert nx.number_of_selfloops(found) == 0


@pytest.mark.parametrize(
    "name", ["a.gml", "a.graphml", "a.json", "a.mtx", "a.gexf", "a.dot", "a.sndlib", "a.cyjs"]
)
def test_no_truncation_loses_a_link_unseen(name):
    for end in range(len(FILES[name])):
        found = outcome(read_network, save(name, FILES[name][:end]))
        assert isinstance(found, str) or link_set(found.edges) == link_set(LINKS)


def test_what_is_no_file_is_refused():
    Path("folder.gml").mkdir()
    for path in ("missing.gml", "folder.gml", None):
        assert isinstance(outcome(read_network, path), str)


@pytest.mark.parametrize("text", [",0", ";1\n", ",,7\n,,8\n"])
def test_one_column_after_empty_ones_is_no_list_of_links(text):
    with pytest.raises(InputError, match="line 1: expected columns for source and target"):
        read_network_or_counts(save("links.csv", text))
