"""One step of RLNN with the guided network. `networks/guided.py` defines the same arithmetic.

Chains go in groups of four, and a vector holds one channel for 16 nodes of a group. The dense
layers are then sums of whole vectors. A node's message is four trials in four chains, which is one
cache line, so the product with J takes one short load for each arc.
"""

from typing import NamedTuple

import numpy as np

from rlnn.networks.constants import LARGEST_DROP, LOGIT_GAIN, NORM_FLOOR
from rlnn.simd.bits import first_lanes, lowest_bit, without_lowest_bit
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import (
    Vector,
    convert,
    load,
    load_like,
    maximum,
    minimum,
    quarter,
    repeat,
    square_root,
    store,
)
from rlnn.simd.loops import claim, stay_rolled
from rlnn.simd.numerics import LOG2_E, exp2, random_bits, uniforms
from rlnn.simd.vector_type import WIDTH

#: The chains in a group, which is also the number of trials in a message.
GROUP = 4
MESSAGE, BLOCK_NODES = GROUP * GROUP, WIDTH // GROUP
ONES, ENERGY, BEST_ENERGY = range(3)


class Weights(NamedTuple):
    """Each row of a layer ends with its bias."""

    embed: np.ndarray
    #: For each round, the map from the hidden channels and the messages.
    mixers: np.ndarray
    #: The trials of each round, and then the readout. The drop is their last input.
    heads: np.ndarray
    memory: float


class Instance(NamedTuple):
    """The energy in units of a typical coupling."""

    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    uniform: float
    #: The network's inputs that no step changes, for each node and chain of a group.
    features: np.ndarray


class Groups(NamedTuple):
    """A row for each group. Within a row, item 4i + c belongs to node i in chain c."""

    keys: np.ndarray
    #: 2x − 1, its running mean, and the gradient without its uniform part.
    spins: np.ndarray
    traces: np.ndarray
    fields: np.ndarray
    #: The `ONES`, `ENERGY` and `BEST_ENERGY` of each chain.
    sums: np.ndarray
    #: A row for each chain. The last group may have fewer than four.
    best_states: np.ndarray


class Scratch(NamedTuple):
    #: For each block, a vector for each hidden channel and then one for the drops.
    hidden: np.ndarray
    #: The trial moves of this round and of the next: (2, trials / 4, nodes, message).
    sent: np.ndarray
    #: Each message's sum over all nodes, for the uniform coupling.
    totals: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    logits: np.ndarray


@lean_kernel
def advance(
    weights: Weights,
    instance: Instance,
    groups: Groups,
    scratch: Scratch,
    first_step: int,
    times: np.ndarray,
    lowest: np.ndarray,
    cursor: np.ndarray,
) -> None:
    """Take a step at each of the `times`. `layout.Advance` describes the last four arguments."""
    while True:
        group, is_claimed = claim(cursor, len(groups.keys), 1)
        if not is_claimed:
            return
        for step in range(len(times) + 1):
            lowest[step] = min(lowest[step], _keep_best(groups, group))
            if step < len(times):
                _find_logits(weights, instance, groups, group, scratch, times[step])
                key = random_bits(groups.keys[group], first_step + step)
                _flip(instance, groups, group, scratch.logits, key)


@inline
def _find_logits(
    weights: Weights, instance: Instance, groups: Groups, group: int, scratch: Scratch, time: float
) -> None:
    rounds, spins = len(weights.mixers), groups.spins[group]
    for layer in range(rounds + 1):
        received, sent = scratch.sent[1 - layer % 2], scratch.sent[layer % 2]
        if layer and instance.uniform:
            _add_up(received, len(instance.starts) - 1, scratch.totals)
        for block in range(len(scratch.hidden)):
            hidden, start = scratch.hidden[block], block * WIDTH
            if layer:
                _receive(instance, received, block, scratch, hidden.shape[0] - 1)
                _mix(weights.mixers[layer - 1], hidden, scratch)
            else:
                _embed(weights, instance, groups, group, start, time, scratch.inputs, hidden)
            if layer < rounds:
                _send(weights.heads[layer], hidden, load(spins, start), sent, block, scratch)
            else:
                store(scratch.logits, start, LOGIT_GAIN * _affine(weights.heads[layer, 0], hidden))


@inline
def _embed(
    weights: Weights,
    instance: Instance,
    groups: Groups,
    group: int,
    start: int,
    time: float,
    inputs: np.ndarray,
    hidden: np.ndarray,
) -> None:
    """Write a block's first hidden channels and its drops, and update its trace."""
    spins, trace = load(groups.spins[group], start), load(groups.traces[group], start)
    for lane in range(WIDTH):
        inputs[0, lane] = groups.sums[group, ONES, lane % GROUP]
    others = load(inputs, 0) - (spins + 1) * 0.5
    gradient = convert(load(groups.fields[group], start), np.float32) + instance.uniform * others
    near, far = _squash(gradient), _squash(gradient * 0.25)
    changed, now = _absolute(spins - trace), repeat(np.float32(2 * time - 1))
    changing = spins, near, far, spins * near, spins * far, changed, now
    for number, feature in enumerate(changing):
        store(inputs, number * WIDTH, feature)
    for number in range(len(instance.features)):
        store(inputs, (len(changing) + number) * WIDTH, load(instance.features[number], start))
    for channel in range(len(weights.embed)):
        store(hidden, channel * WIDTH, maximum(_affine(weights.embed[channel], inputs), 0))
    drops = minimum(maximum(spins * gradient, -LARGEST_DROP), LARGEST_DROP)
    store(hidden, len(weights.embed) * WIDTH, drops)
    store(groups.traces[group], start, spins + weights.memory * (trace - spins))


@inline
def _send(
    head: np.ndarray,
    hidden: np.ndarray,
    spins: Vector,
    sent: np.ndarray,
    block: int,
    scratch: Scratch,
) -> None:
    """Write the expected change of each bit in each trial, as one message for each node."""
    for part in range(len(sent)):
        for trial in range(GROUP):
            logits = LOGIT_GAIN * _affine(head[part * GROUP + trial], hidden)
            store(scratch.outputs, trial * WIDTH, (0 - spins) * _sigmoid(logits))
        for node in range(BLOCK_NODES):
            for trial in range(GROUP):
                four = _load_group(scratch.outputs, trial * WIDTH + node * GROUP)
                store(sent[part], (block * BLOCK_NODES + node) * MESSAGE + trial * GROUP, four)


@inline
def _receive(
    instance: Instance, sent: np.ndarray, block: int, scratch: Scratch, width: int
) -> None:
    """Write J times the trial moves for a block's nodes, after `width` rows of the inputs."""
    first, nodes = block * BLOCK_NODES, len(instance.starts) - 1
    for part in range(len(sent)):
        for node in range(min(BLOCK_NODES, nodes - first)):
            change = _sum_over_neighbours(instance, sent[part], first + node)
            others = _load_message(scratch.totals, part) - _load_message(sent[part], first + node)
            store(scratch.outputs, node * MESSAGE, change + instance.uniform * others)
        for trial in range(GROUP):
            row = (width + part * GROUP + trial) * WIDTH
            for node in range(BLOCK_NODES):
                four = _load_group(scratch.outputs, node * MESSAGE + trial * GROUP)
                store(scratch.inputs, row + node * GROUP, four)


@inline
def _sum_over_neighbours(instance: Instance, sent: np.ndarray, node: int) -> Vector:
    """It keeps four sums, so that no addition waits for the one before it."""
    a = b = c = d = quarter(repeat(np.float32(0)))
    arc, end = int(instance.starts[node]), instance.starts[node + 1]
    while arc + 4 <= end:
        stay_rolled()
        a, b = a + _along(instance, sent, arc), b + _along(instance, sent, arc + 1)
        c, d = c + _along(instance, sent, arc + 2), d + _along(instance, sent, arc + 3)
        arc += 4
    while arc < end:
        stay_rolled()
        a, arc = a + _along(instance, sent, arc), arc + 1
    return (a + b) + (c + d)


@inline
def _along(instance: Instance, sent: np.ndarray, arc: int) -> Vector:
    return _load_message(sent, instance.targets[np.uint64(arc)]) * instance.values[np.uint64(arc)]


@inline
def _add_up(sent: np.ndarray, nodes: int, totals: np.ndarray) -> None:
    for part in range(len(sent)):
        total = quarter(repeat(np.float32(0)))
        for node in range(nodes):
            total += _load_message(sent[part], node)
        store(totals, part * MESSAGE, total)


@inline
def _mix(mixer: np.ndarray, hidden: np.ndarray, scratch: Scratch) -> None:
    """A residual layer on the hidden channels and the messages, and then RMS normalisation."""
    width, inputs = len(mixer), scratch.inputs
    for row in range(mixer.shape[1] - 1):
        vector = load(hidden, row * WIDTH) if row < width else _squash(load(inputs, row * WIDTH))
        store(inputs, row * WIDTH, vector)
    for channel in range(width):
        update = maximum(_affine(mixer[channel], inputs), 0)
        store(hidden, channel * WIDTH, load(hidden, channel * WIDTH) + update)
    squares = repeat(np.float32(0))
    for channel in range(width):
        squares += load(hidden, channel * WIDTH) * load(hidden, channel * WIDTH)
    scale = 1 / square_root(squares * (1 / width) + NORM_FLOOR)
    for channel in range(width):
        store(hidden, channel * WIDTH, load(hidden, channel * WIDTH) * scale)


@inline
def _flip(instance: Instance, groups: Groups, group: int, logits: np.ndarray, key: int) -> None:
    spins, fields, sums = groups.spins[group], groups.fields[group], groups.sums[group]
    items = GROUP * (len(instance.starts) - 1)
    for start in range(0, items, WIDTH):
        is_flipping = uniforms(random_bits(key, start)) < _sigmoid(load(logits, start))
        flipping = is_flipping & first_lanes(items - start)
        while flipping:
            item = np.uint64(start + lowest_bit(flipping))
            node, chain = item // np.uint64(GROUP), item % np.uint64(GROUP)
            others = sums[ONES, chain] - (spins[item] > 0)
            spin = spins[item] = -spins[item]
            sums[ENERGY, chain] += spin * (fields[item] + instance.uniform * others)
            sums[ONES, chain] += spin
            for arc in range(
                np.uint32(instance.starts[node]), np.uint32(instance.starts[node + np.uint64(1)])
            ):
                fields[np.uint64(GROUP * instance.targets[arc]) + chain] += (
                    spin * instance.values[arc]
                )
            flipping = without_lowest_bit(flipping)


@inline
def _keep_best(groups: Groups, group: int) -> float:
    """Save each chain's state if it is that chain's best. Returns the group's lowest energy."""
    sums, spins, lowest = groups.sums[group], groups.spins[group], np.inf
    for chain in range(min(GROUP, len(groups.best_states) - group * GROUP)):
        lowest = min(lowest, sums[ENERGY, chain])
        if sums[ENERGY, chain] < sums[BEST_ENERGY, chain]:
            sums[BEST_ENERGY, chain] = sums[ENERGY, chain]
            best = groups.best_states[group * GROUP + chain]
            for node in range(len(best)):
                best[node] = spins[np.uint64(node * GROUP + chain)] > 0
    return lowest


@inline
def _affine(row: np.ndarray, inputs: np.ndarray) -> Vector:
    result = repeat(row[np.uint64(len(row) - 1)])
    for number in range(len(row) - 1):
        result += load(inputs, number * WIDTH) * row[np.uint64(number)]
    return result


@inline
def _load_message(array: np.ndarray, node: int) -> Vector:
    return load_like(quarter(repeat(np.float32(0))), array, node * MESSAGE)


@inline
def _load_group(array: np.ndarray, start: int) -> Vector:
    return load_like(quarter(quarter(repeat(np.float32(0)))), array, start)


@inline
def _sigmoid(x: Vector) -> Vector:
    return 1 / (exp2(x * -LOG2_E) + 1)


@inline
def _squash(x: Vector) -> Vector:
    return (x + x) / (_absolute(x) + 1)


@inline
def _absolute(x: Vector) -> Vector:
    return maximum(x, 0 - x)
