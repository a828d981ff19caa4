"""Compile the kernels before the tests start, so that their processes do not each do so."""

import subprocess
import sys

# Two halves that share little, and so can be compiled side by side.
HALVES = [
    "ensemble.measure(graph, ['max_betweenness']); ensemble.generate('calibrated', degrees);"
    "ensemble.build('ieee30', 'spatial', targets={'avg_path': 4})",
    "[ensemble.generate(m, degrees) for m in ('uniform', 'chung_lu', 'configuration')];"
    "layer = ensemble.build('ieee30', 'havel_hakimi'); ensemble.build('ieee30', 'backbone');"
    "storm = {'branches': 3, 'nodes': 3, 'links': 1, 'radius': 1, 'margin': 0.1, 'secure': True};"
    "extras = ['attack', 'interdependence', 'protected', {'metric': 'blackout', **storm}];"
    "ensemble.harden(layer, 'ieee30', against=storm | {'rules': 'timed'}, links=1);"
    "ensemble.measure(layer, extras, grid='ieee30')",
]
START = "import ensemble; degrees = ensemble.sample_degrees(30, 35, seed=1); "
START += "graph = ensemble.generate('havel_hakimi', degrees); "

if __name__ == "__main__":
    halves = [subprocess.Popen([sys.executable, "-c", START + half]) for half in HALVES]
    sys.exit(max(half.wait() for half in halves))
