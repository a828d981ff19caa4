"""Print what a network is like."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import ensemble
from ensemble.api import listed, number
from ensemble.cli.terminal import print_table

_LENGTHS = {"cross": "cross-links", "link": "cyber links between buses"}
_OUTCOME = ("target", "value", "met")


def print_layer(layer: Any, files: Sequence[str], as_json: bool) -> None:
    facts = {"nodes": len(layer), "edges": layer.number_of_edges(), **layer.graph}
    aims = [key.removeprefix("target_") for key in facts if key.startswith("target_")]
    facts["targets"] = {
        aim: {word: facts.pop(f"{word}_{aim}") for word in _OUTCOME} for aim in aims
    }
    if "unit" in facts:
        facts["centers"] = [node for node, is_center in layer.nodes(data="center") if is_center]
        facts["wire_length"] = layer.size("length")
    if as_json:
        print(json.dumps(facts))
        return
    made = "{nodes:,} nodes and {edges:,} links by {model}, seed {seed}".format(**facts)
    print(f"{listed(files)}: {made}")
    if "unit" in facts:
        centers, length = listed(map(str, facts["centers"])), number(facts["wire_length"])
        print(f"Controlled from bus {centers}, over {length} {facts['unit']} of links.")
    print()
    if "link_length_before" in facts:
        rows = [
            [words, number(facts[f"{kind}_length_before"]), number(facts[f"{kind}_length_after"])]
            for kind, words in _LENGTHS.items()
        ]
        print_table(f"Total length, in {facts['unit']}", ["", "before", "after"], rows)
    if aims:
        rows = [
            [metric, number(it["target"]), number(it["value"]), "met" if it["met"] else "missed"]
            for metric, it in facts["targets"].items()
        ]
        print_table("Targets", ["metric", "target", "value", ""], rows)


def print_fit(reference: "ensemble.Reference", as_json: bool) -> None:
    size = {name: getattr(reference, name) for name in ("nodes", "edges", "max_degree")}
    if as_json:
        print(json.dumps(size | reference.to_dict()))
        return
    rows = []
    for law in (law for name, law in reference.laws.items() if name != "empirical"):
        parameters = (number(law.parameters.get(name), 4) for name in ("alpha", "beta"))
        rows.append([law.name, *parameters, f"{law.mse:.2e}"])
    title = "{nodes:,} nodes, {edges:,} edges, degrees up to {max_degree:,}".format(**size)
    print_table(title, ["law", "alpha", "beta", "MSE"], rows)
    print(f"Best fit: {reference.law}. The lognormal law takes its logarithm in base 2.")
    print("Once normalised, power_law and zipf are one law, and beta is not identifiable.")
    if reference.locality is not None:
        print(f"Locality, for the spatial model: {reference.locality:g}.")


def print_metrics(title: str, values: Mapping[str, float | None], as_json: bool) -> None:
    if as_json:
        print(json.dumps(values))
        return
    words = {
        name: ("no", "yes")[value] if isinstance(value, bool) else number(value, 6)
        for name, value in values.items()
    }
    print_table(title, ["metric", "value"], words.items())


def print_blackout(story: "ensemble.Blackout", as_json: bool) -> None:
    if as_json:
        print(json.dumps(asdict(story)))
        return
    lists: dict[str, Sequence[object]] = {
        "Branches that failed": [f"{u}–{v}" for u, v in story.failed_branches],
        "Cyber nodes that failed": story.failed_nodes,
        "Branches that then tripped, in order": [f"{u}–{v}" for u, v in story.tripped],
        "Sites out of reach at the end": story.out_of_reach,
    }
    for title, items in lists.items():
        print(
            f"{title} ({len(items):,}): {', '.join(map(str, items))}" if items else f"{title}: none"
        )
    lost, shed = (f"{number(part * story.base_load)} MW" for part in (story.load_lost, story.shed))
    print(f"Load lost: {story.load_lost:.2%}, or {lost} of {number(story.base_load)} MW", end="")
    print(f"; the operator shed {shed} of that." if story.shed else ".")
