"""Describe what release 0.2.0 added to `surface`. `python -m tests.release.record_0_2` prints all.

Only public names are used, so that this runs on any release from 0.2.0 on.
"""

import json
from dataclasses import asdict

import ensemble
from tests.release import surface

LAYERS = {
    "spatial": ("ieee118", "spatial", {"seed": 1}),
    "substations": ("ieee118", "spatial", {"sites": "substations", "centers": [69], "follow": 5}),
    "steered": ("ieee30", "spatial", {"seed": 3, "targets": {"avg_path": 4}}),
    "geographic": (surface.BUSES, "spatial", {"edges": 14, "locality": 2}),
    "matched": ("ieee118", "boyaci", {"seed": 2, "centers": [12, 100]}),
}
BLACKOUTS = {
    "drawn": ("spatial", {"branches": 8, "nodes": 18, "margin": 0.3, "seed": 5}),
    "perfect": ("spatial", {"branches": 8, "nodes": 18, "margin": 0.3, "control": "perfect"}),
    "no control": ("spatial", {"branches": [(26, 30)], "margin": 0.3, "control": "none"}),
    "batteries": ("substations", {"branches": 20, "nodes": 5, "margin": 0.1, "batteries": True}),
    "two centers": ("matched", {"branches": 12, "nodes": [12, 49], "margin": 0.2}),
}
METRICS = [
    *("wire_length", "longest_link", "wire_ratio", "along_grid", "max_hops", "protected"),
    *("max_betweenness", "attack", "interdependence"),
    {"name": "hubs", "metric": "attack", "order": "betweenness", "share": 0.1},
    {"metric": "blackout", "branches": 8, "nodes": 18, "margin": 0.3},
]


def layer(name):
    grid, model, options = LAYERS[name]
    return ensemble.build(grid, model, **options)


def blackouts(name):
    on, options = BLACKOUTS[name]
    built = layer(on)
    found = [ensemble.blackout(built, "ieee118", scenario=s, **options) for s in range(3)]
    return json.loads(json.dumps(list(map(asdict, found))))


def metrics(name):
    return ensemble.measure(layer(name), METRICS, grid="ieee118").as_dict()


if __name__ == "__main__":
    record = {
        "names": surface.names(),
        "flags": surface.flags(),
        "graphs": {model: surface.graphs(model) for model in surface.MODELS},
        "layers": {name: surface.digest(layer(name)) for name in LAYERS},
        "blackouts": {name: blackouts(name) for name in BLACKOUTS},
        "metrics": {name: metrics(name) for name in ("substations", "matched")},
    }
    lines = (
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in items.items()) + "\n}"
        for part, items in record.items()
    )
    print("{" + ",\n".join(lines) + "}")
