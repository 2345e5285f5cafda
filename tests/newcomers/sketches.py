"""Sketches: small summaries of neighbourhoods, distances and streams."""

import hashlib
import math
import zlib
from bisect import insort
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp

MASK = (1 << 64) - 1
PRIME = 2**31 - 1


def splitmix64(x):
    x = (x + 0x9E3779B97F4A7C15) & MASK
    x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & MASK
    return x ^ (x >> 31)


@dataclass
class Ball:
    registers: np.ndarray
    size: float = 0.0
    harmonic: float = 0.0


class HyperBall(bsp.VertexProgram[Ball, np.ndarray]):
    """HyperBall (Boldi and Vigna): harmonic centrality from HyperLogLog counters of growing balls."""

    bits: int = 6

    @staticmethod
    def combiner(a, b):
        return np.maximum(a, b)

    def estimate(self, registers):
        m = len(registers)
        raw = 0.7213 / (1 + 1.079 / m) * m * m / np.sum(2.0 ** -registers.astype(float))
        empty = np.count_nonzero(registers == 0)
        return m * math.log(m / empty) if raw <= 2.5 * m and empty else float(raw)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            rest, bucket = divmod(splitmix64(vertex.id), 1 << self.bits)
            registers = np.zeros(1 << self.bits, dtype=np.uint8)
            registers[bucket] = 64 - self.bits - rest.bit_length() + 1
            vertex.value = Ball(registers, self.estimate(registers))
            vertex.send_to_neighbors(registers)
        else:
            ball = vertex.value
            merged = np.maximum(ball.registers, messages[0])
            if not np.array_equal(merged, ball.registers):
                size = self.estimate(merged)
                ball.harmonic += (size - ball.size) / vertex.superstep
                ball.registers, ball.size = merged, size
                vertex.send_to_neighbors(merged)
        vertex.vote_to_halt()


def case_hyper_ball():
    g = nx.gnm_random_graph(60, 150, seed=1, directed=True)

    def judge(result):
        exact = nx.harmonic_centrality(g)
        for v in g:
            registers = [0] * 64
            for u in nx.ancestors(g, v) | {v}:
                word = f"{splitmix64(u):064b}"
                bucket = int(word[58:], 2)
                registers[bucket] = max(registers[bucket], word.index("1") + 1)
            assert result[v].registers.tolist() == registers
            assert abs(result[v].harmonic - exact[v]) <= 0.3 * exact[v] + 1

    return HyperBall(), bsp.Graph.from_networkx(g), judge


class MinHashSimilarity(bsp.VertexProgram):
    """MinHash (Broder): the estimated Jaccard similarity of closed neighbourhoods, along each edge."""

    hashes: list[tuple[int, int]]

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            members = {edge.target for edge in vertex.edges} | {vertex.id}
            signature = tuple(min((a * x + b) % PRIME for x in members) for a, b in self.hashes)
            vertex.value = {"signature": signature, "similar": {}}
            vertex.send_to_neighbors((vertex.id, signature))
        else:
            mine = vertex.value["signature"]
            for sender, theirs in messages:
                agree = sum(x == y for x, y in zip(mine, theirs, strict=False))
                vertex.value["similar"][sender] = agree / len(mine)
        vertex.vote_to_halt()


def case_min_hash_similarity():
    g = nx.powerlaw_cluster_graph(50, 4, 0.6, seed=2)
    hashes = np.random.default_rng(2).integers(1, PRIME, (32, 2))

    def judge(result):
        table = (np.arange(50)[:, None] * hashes[:, 0] + hashes[:, 1]) % PRIME
        signatures = {v: table[[v, *g[v]]].min(axis=0) for v in g}
        for v in g:
            assert list(result[v]["signature"]) == signatures[v].tolist()
            assert result[v]["similar"] == {w: np.mean(signatures[v] == signatures[w]) for w in g[v]}

    return MinHashSimilarity(hashes=[(a, b) for a, b in hashes.tolist()]), bsp.Graph.from_networkx(g), judge


class Entry(NamedTuple):
    distance: float
    node: bsp.VertexId
    rank: float


class AllDistancesSketch(bsp.VertexProgram[list[Entry], Entry]):
    """Bottom-k all-distances sketches (Cohen): a node is kept if fewer than k nearer ones rank lower."""

    k: int = 3

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = []
            messages = [Entry(0.0, vertex.id, vertex.random())]
        sketch, lowest, seen = [], [], set()
        for entry in sorted([*vertex.value, *messages]):
            if entry.node in seen:
                continue
            seen.add(entry.node)
            if len(lowest) < self.k or entry.rank < lowest[-1]:
                sketch.append(entry)
                insort(lowest, entry.rank)
                del lowest[self.k :]
        for entry in sorted(set(sketch) - set(vertex.value)):
            for edge in vertex.edges:
                vertex.send(edge, entry._replace(distance=entry.distance + edge.weight))
        vertex.value = sketch
        vertex.vote_to_halt()


def case_all_distances_sketch():
    rng = np.random.default_rng(3)
    g = nx.connected_watts_strogatz_graph(48, 4, 0.2, seed=3)
    nx.set_edge_attributes(g, {e: float(rng.integers(1, 10)) for e in g.edges}, "weight")

    def judge(result):
        rank = {v: result[v][0].rank for v in g}
        for v, distances in nx.all_pairs_dijkstra_path_length(g):
            order = sorted((d, u, rank[u]) for u, d in distances.items())
            kept = [e for i, e in enumerate(order) if sum(nearer[2] < e[2] for nearer in order[:i]) < 3]
            assert result[v] == kept

    return AllDistancesSketch(), bsp.Graph.from_networkx(g), judge


class Post(NamedTuple):
    tag: str


class CountMinTags(bsp.VertexProgram[dict[str, int], int, Post]):
    """A Count-Min sketch (Cormode and Muthukrishnan) of all the edges' tags, in an aggregator.
    Each vertex then reads off which of its own tags are popular."""

    threshold: int = 8
    table = bsp.Aggregator(np.add, np.ndarray, initial=np.zeros((4, 32), dtype=np.int64))

    def columns(self, tag):
        depth, width = self.table.value.shape
        return [splitmix64(zlib.crc32(f"{row}:{tag}".encode())) % width for row in range(depth)]

    def compute(self, vertex, messages):
        tags = Counter(edge.data.tag.lower().lstrip("#") for edge in vertex.edges)
        if vertex.superstep == 0:
            local = np.zeros_like(self.table.value)
            for tag, count in tags.items():
                local[np.arange(len(local)), self.columns(tag)] += count
            self.table.add(local)
        else:
            vertex.value = {}
            for tag in tags:
                estimate = min(
                    row[column] for row, column in zip(self.table.value, self.columns(tag), strict=False)
                )
                if estimate >= self.threshold:
                    vertex.value[tag] = int(estimate)
            vertex.vote_to_halt()


def case_count_min_tags():
    rng = np.random.default_rng(4)
    g = nx.gnm_random_graph(40, 240, seed=4, directed=True)
    topics = {e: f"topic{rng.zipf(1.4) % 60}" for e in g.edges}
    nx.set_edge_attributes(
        g, {e: f"#{t.title()}" if rng.random() < 0.5 else t for e, t in topics.items()}, "tag"
    )

    def judge(result):
        def cell(row, tag):
            return row, splitmix64(zlib.crc32(f"{row}:{tag}".encode())) % 32

        exact = Counter(topics.values())
        cells = Counter(cell(row, tag) for tag in topics.values() for row in range(4))
        for v in g:
            estimates = {topics[e]: min(cells[cell(r, topics[e])] for r in range(4)) for e in g.out_edges(v)}
            assert result[v] == {tag: n for tag, n in estimates.items() if n >= 8}
            assert all(n >= exact[tag] for tag, n in result[v].items())
        assert any(result[v] for v in g)

    return CountMinTags(), bsp.Graph.from_networkx(g, edge_columns=True), judge


class BloomReachability(bsp.VertexProgram[bytes, bytes]):
    """Bloom filter labels for reachability: a filter of the names of each vertex's descendants."""

    size: int = 32
    probes: int = 3
    direction = "both"

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            bits = bytearray(self.size)
            digest = hashlib.sha256(vertex.name.encode()).digest()
            for i in range(self.probes):
                position = int.from_bytes(digest[4 * i : 4 * i + 4], "big") % (8 * self.size)
                bits[position // 8] |= 1 << position % 8
        else:
            bits = bytearray(vertex.value)
            for message in messages:
                for i, byte in enumerate(message):
                    bits[i] |= byte
        if bits != vertex.value:
            vertex.value = bytes(bits)
            for edge in vertex.edges:
                if edge.incoming:
                    vertex.send(edge, vertex.value)
        vertex.vote_to_halt()


def case_bloom_reachability():
    g = nx.relabel_nodes(nx.gnm_random_graph(60, 85, seed=5, directed=True), lambda v: f"page{v}")

    def judge(result):
        for v in g:
            bits = np.zeros(256, dtype=bool)
            for u in nx.descendants(g, v) | {v}:
                bits[np.frombuffer(hashlib.sha256(u.encode()).digest(), ">u4")[:3] % 256] = True
            assert result[v] == np.packbits(bits, bitorder="little").tobytes()

    return BloomReachability(), bsp.Graph.from_networkx(g), judge
