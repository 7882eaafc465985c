"""Runs a network on the states of one graph: in kernels if it can, and otherwise in torch."""

import math
from typing import Any

import numpy as np
import torch

from rlnn.networks.drop_kernels import WIDTH, add_update, dense_layer, sparse_product
from rlnn.networks.drops import OUTPUT_GAIN, DropNetwork, MessagePassing, Prepared
from rlnn.samplers.black_box.moves import View
from rlnn.samplers.devices import on_threads
from rlnn.simd.bits import aligned_zeros

#: Below so many nodes, torch's threads only wait for one another.
FEW_NODES = 20_000


class Predictor:
    """It may copy the network's weights, so make a new one after they change."""

    def __init__(self, network: DropNetwork, graph: Prepared) -> None:
        self._network, self._graph, module = network, graph, network.module
        self._is_compiled = (
            isinstance(module, MessagePassing) and module.embed.out_features == WIDTH
        )
        if isinstance(module, MessagePassing) and self._is_compiled:
            self._embed = _packed(module.embed)
            self._embed[:-1] /= network.scale.numpy(force=True)[:, None]
            self._embed[-1] -= network.mean.numpy(force=True) @ self._embed[:-1]
            layers = zip(module.send, module.keep, module.receive, strict=True)
            self._layers = [tuple(map(_packed, layer)) for layer in layers]
            self._head = _packed(module.head[0]), _packed(module.head[2])
            self._matrix = [part.numpy() for part in graph.edges[:3]]
            self._buffers = aligned_zeros((3, graph.structure.graph.nodes, WIDTH), np.float32)

    def __call__(self, state: np.ndarray) -> View:
        features = self._graph.structure.features(state)
        if self._is_compiled:
            return View(state, features, self._in_kernels(state, features))
        threads = 1 if len(state) < FEW_NODES else torch.get_num_threads()
        with torch.no_grad(), on_threads(threads):
            return View(state, features, self._network([self._graph], [features]).numpy(force=True))

    def _in_kernels(self, state: np.ndarray, features: np.ndarray) -> np.ndarray:
        (hidden, sent, received), (starts, columns, weights) = self._buffers, self._matrix
        dense_layer(features, self._embed, -math.inf, hidden)
        for send, keep, receive in self._layers:
            dense_layer(hidden, send, 0.0, sent)
            sparse_product(starts, columns, weights, sent, received)
            add_update(hidden, keep, received, receive)
        first, last = self._head
        dense_layer(hidden, first, 0.0, sent)
        if_chosen, if_unchosen = (sent @ last[:-1] + last[-1]).T
        return OUTPUT_GAIN * np.where(state, -if_chosen, if_unchosen)


def _packed(layer: Any) -> np.ndarray:
    """A row for each input, and then the bias. The layers without one are already transposed."""
    weight = layer.weight.numpy(force=True)
    packed = aligned_zeros((layer.in_features + 1, layer.out_features), np.float32)
    if layer.bias is None:
        packed[:-1] = weight
    else:
        packed[:-1], packed[-1] = weight.T, layer.bias.numpy(force=True)
    return packed
