"""Describe all that a program can depend on. `python -m tests.release.surface` prints it.

Only public names are used, so that this runs on any release.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx

import ensemble

MODELS = ["configuration", "havel_hakimi", "chung_lu", "horvat_modes", "boyaci", "uniform"]
MODELS += ["calibrated"]
BUSES = Path(__file__).with_name("format_1") / "buses.csv"
BUILDS = {
    "defaults": ["ieee118"],
    "multigraph": ["ieee30", "--model", "configuration", "--seed", "5"],
    "auction": ["ieee300", "--model", "boyaci", "--edges", "330", "--law", "zipf"],
    "geographic": [str(BUSES), "--model", "uniform", "--edges", "14"],
}


def command(*arguments):
    words = [sys.executable, "-m", "ensemble", *arguments]
    return subprocess.run(words, capture_output=True, text=True, timeout=280, check=True).stdout


def digest(graph):
    edges = sorted(sorted(map(str, edge)) for edge in graph.edges())
    return sha256(repr(edges).encode()).hexdigest()[:16]


def parameters(function):
    """List each parameter as its name, its kind and, if it has one, its default."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    """Return the parameters of every public function and method, and None for an attribute."""
    found = {}
    for name in ensemble.__all__:
        thing = getattr(ensemble, name)
        if thing is ensemble.Job:
            found |= {f"Job.{key}": None for key in thing.model_fields}
        elif dataclasses.is_dataclass(thing):
            found[name] = parameters(thing)
            for member in (member for member in vars(thing) if not member.startswith("_")):
                value = getattr(thing, member)
                found[f"{name}.{member}"] = parameters(value) if callable(value) else None
        else:
            found[name] = None if inspect.isclass(thing) else parameters(thing)
    return found


def flags():
    listed = re.findall(r"^  (\w+) ", command("--help").partition("Commands:")[2], re.M)
    return {c: sorted(set(re.findall(r"--[a-z-]+", command(c, "--help")))) for c in listed}


def graphs(model):
    sequences = [ensemble.sample_degrees(118, 130, seed=1), ensemble.Reference.paper().degrees]
    return [digest(ensemble.generate(model, d, seed=seed)) for d in sequences for seed in (1, 2, 3)]


def built(arguments, run=command):
    with TemporaryDirectory() as folder:
        facts = json.loads(run("build", *arguments, "--json", "--to", f"{folder}/g.graphml"))
        graph = nx.read_graphml(f"{folder}/g.graphml")
    return {"graph": digest(graph), "first node": next(iter(graph.nodes.values())), "facts": facts}


if __name__ == "__main__":
    surface = {
        "names": names(),
        "flags": flags(),
        "graphs": {model: graphs(model) for model in MODELS},
        "builds": {name: built(arguments) for name, arguments in BUILDS.items()},
    }
    lines = (
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in items.items()) + "\n}"
        for part, items in surface.items()
    )
    print("{" + ",\n".join(lines) + "}")
