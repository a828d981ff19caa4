"""The failure models as their definitions read: dense algebra, networkx, and one linprog a step.

Nothing here uses the package. A case is a PYPOWER dict, and a layer a graph on its bus numbers.
"""

import networkx as nx
import numpy as np
from scipy.optimize import linprog


class PlainGrid:
    def __init__(self, ppc, margin=None, secure=False):
        self.buses = [int(number) for number in ppc["bus"][:, 0]]
        self.at = at = {bus: position for position, bus in enumerate(self.buses)}
        demand = ppc["bus"][:, 2] + ppc["bus"][:, 4]
        output, maxima = np.zeros((2, len(at)))
        for row in ppc["gen"][ppc["gen"][:, 7] > 0]:
            output[at[row[0]]] += row[1]
            maxima[at[row[0]]] += row[8]
        self.load = np.maximum(demand, 0) + np.maximum(-output, 0)
        self.output = np.maximum(output, 0) + np.maximum(-demand, 0)
        self.capacity = np.maximum(maxima, self.output)

        circuits = {}
        for row in ppc["branch"][ppc["branch"][:, 10] > 0]:
            u, v, b = at[row[0]], at[row[1]], 1 / (row[3] * (row[8] or 1))
            push = -b * np.radians(row[9]) * ppc["baseMVA"] * (1 if u < v else -1)
            limit = row[5] if 0 < row[5] < 9900 else np.inf
            circuits.setdefault((min(u, v), max(u, v)), []).append((b, push, limit))
        self.pairs = sorted(circuits)
        self.b, self.push = (
            np.array([sum(each[k] for each in circuits[pair]) for pair in self.pairs])
            for k in (0, 1)
        )
        self.rating = np.array(
            [
                min(limit * abs(total / b) for b, _, limit in circuits[pair])
                for pair, total in zip(self.pairs, self.b, strict=True)
            ]
        )
        self.incidence = np.zeros((len(self.pairs), len(at)))
        for branch, pair in enumerate(self.pairs):
            self.incidence[branch, pair] = 1, -1

        live = np.ones(len(self.pairs), bool)
        islands = self.islands(live)
        self.balance(islands, self.load, self.output)
        self.flow = self.flows(live, islands, self.output - self.load)[0]
        if margin is not None:
            self.rating = (1 + margin) * np.maximum(abs(self.flow), np.median(abs(self.flow)))
        for outage in range(len(live)) if secure else ():
            rest = np.arange(len(live)) != outage
            if len(self.islands(rest)) == len(islands):
                after = self.flows(rest, islands, self.output - self.load)[0]
                self.rating = np.maximum(self.rating, 1.05 * abs(after))
        if secure:
            self.rating = np.maximum(self.rating, 1.05 * abs(self.flow))

    def islands(self, live):
        graph = nx.empty_graph(len(self.buses))
        graph.add_edges_from(pair for pair, kept in zip(self.pairs, live, strict=True) if kept)
        return [sorted(island) for island in nx.connected_components(graph)]

    def balance(self, islands, load, output):
        for island in islands:
            demand, supply, most = (
                values[island].sum() for values in (load, output, self.capacity)
            )
            if supply > demand:
                output[island] *= demand / supply
            elif most < demand:
                output[island] = self.capacity[island]
                load[island] *= most / demand
            elif supply < demand:
                output[island] += (
                    (self.capacity - output)[island] * (demand - supply) / (most - supply)
                )

    def flows(self, live, islands, injection):
        """Return the flows, and how they change with each bus's injection."""
        weighted = (self.b * live)[:, None] * self.incidence
        free = [bus for island in islands for bus in island[1:]]
        shares = np.zeros_like(weighted)
        shares[:, free] = np.linalg.solve(
            (self.incidence.T @ weighted)[np.ix_(free, free)], weighted[:, free].T
        ).T
        push = self.push * live
        return shares @ (injection - self.incidence.T @ push) + push, shares

    def blackout(
        self, layer, centers, branches, nodes, control="network", batteries=False, site=None
    ):
        """Return the load lost and the branches that tripped. `site` gives each bus's node."""
        site = [site[bus] if site else bus for bus in self.buses]
        lost = {tuple(sorted((self.at[u], self.at[v]))) for u, v in branches}
        live = np.array([pair not in lost for pair in self.pairs])
        load, output, working, tripped = (
            self.load.copy(),
            self.output.copy(),
            set(layer) - set(nodes),
            [],
        )
        while True:
            islands = self.islands(live)
            self.balance(islands, load, output)
            if not batteries:
                fed = {site[bus] for part in islands if self.capacity[part].any() for bus in part}
                working &= fed | set(centers)
            flow, shares = self.flows(live, islands, output - load)
            loading = abs(flow) / self.rating
            if loading.max() <= 1 + 1e-6:
                return 1 - load.sum() / self.load.sum(), tripped
            if control != "none":
                parts = nx.connected_components(layer.subgraph(working))
                reached = {node for part in parts if part & set(centers) for node in part}
                free = np.array([control == "perfect" or node in reached for node in site])
                shed = self.least_shedding(islands, load, output, flow, shares, free)
                if shed is not None:
                    return 1 - (load.sum() - shed) / self.load.sum(), tripped
            worst = np.flatnonzero(loading >= loading.max() * (1 - 1e-9))[0]
            live[worst] = False
            tripped.append(tuple(self.buses[end] for end in self.pairs[worst]))

    def timed_blackout(
        self, layer, centers, branches, nodes=(), buses=(), links=(), control="network",
        batteries=(), site=None, ramp=0.05, reaction=0,
    ):  # fmt: skip
        """Return the MW lost at each bus, and the second at which each branch tripped."""
        site = [site[bus] if site else bus for bus in self.buses]
        lost = {tuple(sorted((self.at[u], self.at[v]))) for u, v in branches}
        dead = [self.at[bus] for bus in buses]
        live = np.array([pair not in lost and not set(pair) & set(dead) for pair in self.pairs])
        load, output, capacity = self.load.copy(), self.output.copy(), self.capacity.copy()
        load[dead] = output[dead] = capacity[dead] = 0
        ramps, heat = np.maximum(1, ramp * self.capacity), np.zeros(len(live))
        layer, working = nx.restricted_view(layer, (), links), set(layer) - set(nodes)
        now, turn, tripped = 0, np.inf if control == "none" else reaction, {}
        while True:
            islands = self.islands(live)
            for island in islands:
                load[island], output[island], capacity[island] = ramped_balance(
                    load[island], output[island], capacity[island], ramps[island]
                )
            fed = {site[bus] for part in islands if capacity[part].any() for bus in part}
            working &= fed | set(centers) | set(batteries) | (set(layer) - set(site))
            flow, shares = self.flows(live, islands, output - load)
            if now >= turn:
                turn += 60
                parts = nx.connected_components(layer.subgraph(working))
                reached = {node for part in parts if part & set(centers) for node in part}
                free = np.array([control == "perfect" or node in reached for node in site])
                seen = free[np.array(self.pairs)].any(axis=1) & np.isfinite(self.rating)
                if (seen & (abs(flow) > self.rating * (1 + 1e-6))).any():
                    most = np.minimum(ramps, capacity - output), np.minimum(ramps, output), load
                    up, down, shed = self.moves(islands, np.array(most) * free, flow, shares, seen)
                    output, load = output + up - down, load - shed
                    flow = shares @ (up - down + shed) + flow
            excess = abs(flow) - self.rating
            if not (excess > 1e-6 * self.rating).any():
                break
            due, over = np.full(len(live), np.inf), excess > 0
            due[over] = (7.5 * self.rating - heat)[over] / excess[over]
            step, now = min((due.min(), now + due.min()), (turn - now, turn))
            if now > 900:
                break
            heat = np.maximum(heat + excess * step, 0)
            for branch in np.flatnonzero(due <= step * (1 + 1e-9)):
                live[branch] = False
                tripped[tuple(self.buses[end] for end in self.pairs[branch])] = now
        return dict(zip(self.buses, self.load - load, strict=True)), tripped

    def moves(self, islands, most, flow, shares, seen):
        """The variables are what each bus raises, lowers and sheds, and each branch's overload."""
        buses, count = len(self.buses), seen.sum()
        ties = np.arange(buses) / buses
        rows = np.hstack([shares[seen], -shares[seen], shares[seen]])
        member = np.array([np.isin(range(buses), island) for island in islands], float)
        problem = (
            np.concatenate([1 + ties, 1 + ties, 1000 + ties, np.full(count, 1e6)]),
            np.block([[rows, -np.eye(count)], [-rows, -np.eye(count)]]),
            np.concatenate([(self.rating - flow)[seen], (self.rating + flow)[seen]]),
            np.hstack([member, -member, member, np.zeros((len(islands), count))]),
            np.zeros(len(islands)),
            [(0, size) for size in (*most.clip(0).ravel(), *[None] * count)],
        )
        plan = linprog(*problem)
        if plan.status:  # costs that span ten powers of ten now and then defeat its simplex
            plan = linprog(*problem, method="highs-ipm", options={"presolve": False})
        assert plan.status == 0, plan.message
        return plan.x[: 3 * buses].reshape(3, buses)

    def least_shedding(self, islands, load, output, flow, shares, free):
        """The variables are each bus's change of generation, and the load that it sheds."""
        limited, buses = np.isfinite(self.rating), len(load)
        rows = np.tile(shares[limited], 2)
        member = np.array([np.isin(range(buses), island) for island in islands], float)
        low = np.concatenate([-output * free, np.zeros(buses)])
        high = np.concatenate([np.maximum(self.capacity - output, 0) * free, load * free])
        plan = linprog(
            np.repeat([0, 1], buses),
            np.vstack([rows, -rows]),
            np.concatenate([(self.rating - flow)[limited], (self.rating + flow)[limited]]),
            np.tile(member, 2),
            np.zeros(len(islands)),
            np.column_stack([low, high]),
        )
        assert plan.status in (0, 2), plan.message
        return plan.fun if plan.status == 0 else None


def ramped_balance(load, output, capacity, ramps):
    """Return one island's load, output and running capacity after the timed rules' first step."""
    if abs(output.sum() - load.sum()) <= 1e-6:
        return load, output, capacity
    if not capacity.any() or load.sum() <= 1e-6:
        return 0, 0, 0
    before = output
    output = output - shared_out(output.sum() - load.sum(), ramps, np.minimum(ramps, output))
    while output.sum() - load.sum() > 1e-6:
        least = np.where(output.round(6) > 0, output.round(6), np.inf).argmin()
        output[least] = capacity[least] = 0
    room = np.minimum(capacity, before + ramps) - output
    output = output + shared_out(load.sum() - output.sum(), ramps, room)
    return load * min(output.sum() / load.sum(), 1), output, capacity


def shared_out(amount, weights, room):
    """Share in proportion to the weights, and what one has no room for among the others."""
    taken = np.zeros(len(room))
    while amount - taken.sum() > 1e-9 and (free := room - taken > 1e-12).any():
        offer = (amount - taken.sum()) * weights * free / weights[free].sum()
        taken += np.minimum(offer, (room - taken) * free)
    return taken


def attacked(graph, centers, victims):
    """Return the share of all nodes that reach a center, or that lie in the largest component."""
    parts = list(nx.connected_components(graph.subgraph(set(graph) - set(victims))))
    if centers:
        return sum(len(part) for part in parts if part & set(centers)) / len(graph)
    return max(map(len, parts), default=0) / len(graph)


def interdependent(cyber, power, victims):
    """Return the share left. Of equal components, the largest is the one with the first node."""
    place, alive = {node: index for index, node in enumerate(power)}, set(power) - set(victims)
    while alive:
        largest = [
            max(
                nx.connected_components(g.subgraph(alive)),
                key=lambda c: (len(c), -min(map(place.get, c))),
            )
            for g in (cyber, power)
        ]
        if alive == (alive := largest[0] & largest[1]):
            break
    return len(alive) / len(power)
