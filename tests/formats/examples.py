"""One small network in every format: a triangle with a leaf, and a lone node if it fits."""

import io
import json
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

LINKS = [(1, 2), (2, 3), (3, 1), (3, 4)]

GML = """Creator "a [test]"
graph [
  # Labels repeat.
  node [ id 1 label "Z&#252;rich" graphics [ x 1.5 id 9 ] ]
  node [ id 2 label "None" ]
  node [ id 3 label "None" ]
  node [ id 4 ]
  node [ id 5 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 3 ]
  edge [ source 3 target 1 ]
  edge [ source 3 target 4 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="label" attr.type="string"/>
<graph edgedefault="directed">
<edge source="1" target="2"/>
<node id="1"><data key="d0">Zürich</data></node>
<node id="2"/><node id="3"/><node id="4"/><node id="5"/>
<edge source="2" target="3"/><edge source="3" target="1"/>
<edge source="3" target="4"/>
</graph>
</graphml>
"""
PAJEK = '*Vertices 5\n1 "Zürich" 0.1 0.2\n2 "a b"\n3 "a b"\n*Arcs\n1 2 7\n*Edgeslist\n3 2 1 4\n'
MTX = (
    "%%MatrixMarket matrix coordinate real symmetric\n% note\n5 5 4\n2 1 1\n3 2 .5\n3 1 2\n4 3 1\n"
)


def node_link(nodes, links, key="links"):
    links = [{"source": source, "target": target} for source, target in links]
    return json.dumps({"nodes": nodes, key: links}, indent=1)


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def parquet(**columns):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer)
    return buffer.getvalue()


def save(name, content):
    path = Path(name)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def link_set(links):
    return {frozenset(link[:2]) for link in links}


WITH_NODES = {
    "a.gml": GML,
    "a.graphml": GRAPHML,
    "a.json": node_link([{"id": node} for node in range(1, 6)], LINKS),
    "a.net": PAJEK,
    "a.mtx": MTX,
}
EDGE_LISTS = {
    "a.csv": 'Links\nFrom,To,note\n1,2,"a, b"\n2,3,\n3,1,c\n3,4,d\n',
    "a.txt": "# links\n1 2 0.5\n2 3 0.5\n3 1 1.5\n3 4 2.5\n",
    "a.xlsx": workbook([("source", "target"), *LINKS]),
    "a.parquet": parquet(source=[1, 2, 3, 3], target=[2.0, 3.0, 1.0, 4.0]),
}


WITH_NODES |= {
    "a.gexf": """<gexf xmlns="http://gexf.net/1.3"><graph><nodes>
<node id="1"/><node id="2"><nodes><node id="3"/></nodes></node><node id="4"/><node id="5"/></nodes>
<edges><edge source="1" target="2"/><edge source="2" target="3"/><edge source="3" target="1"/>
<edge source="3" target="4"/></edges></graph></gexf>""",
    "a.dot": """/* ours */ strict graph "the net" {
  rankdir = LR; node [shape=box, label=<<b>x</b>>]
  1:west -- "2" // a port
  subgraph cluster_a { 3 -- { 1; 2 4 } [label="a -- b"] }
  5
}""",
    "a.sndlib": """?SNDlib native format; type: network; version: 1.0
NODES (
  1 ( 6.0 50.5 )
  2 ( 7.0 51.5 ) # a comment
  3 ( 8.0 50.5 )
  4 ( 9.0 50.5 )
  5 ( 9.0 52.5 )
)
LINKS (
  A ( 1 2 ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 )
  B ( 2 3 ) 0.00 0.00 0.00 0.00 ( )
  C ( 3 1 ) 0.00 0.00 0.00 0.00 ( )
  D ( 3 4 ) 0.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  E ( 1 5 ) 1 2.00 UNLIMITED
)
""",
    "a.cyjs": json.dumps(
        {
            "elements": [{"data": {"id": str(node)}} for node in range(1, 6)]
            + [{"data": {"id": f"e{u}{v}", "source": str(u), "target": str(v)}} for u, v in LINKS]
        }
    ),
    "sndlib.xml": '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>'
    + "".join(f'<node id="{node}"/>' for node in range(1, 6))
    + "</nodes><links>"
    + "".join(f"<link><source>{u}</source><target>{v}</target></link>" for u, v in LINKS)
    + "</links></networkStructure><demands><demand><source>1</source><target>5</target></demand>"
    "</demands></network>",
}
