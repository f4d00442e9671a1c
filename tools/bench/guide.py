"""One step of each guide's networks against ONNX Runtime, on one thread, with the same weights and inputs.

    python -m tools.bench.guide [PRESET...]
    NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma python -m tools.bench.guide    # our kernels held to AVX2

Both are called from Python, a step at a time. ONNX Runtime gets its fused GRU and bound buffers, its fastest way.
"""

import ctypes
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

from rtsep.compiled.jit import c_address
from rtsep.engine.kernels.network import step
from rtsep.engine.kernels.refiner import run_layers
from rtsep.engine.networks import PER_WORD, new_network, new_refiner
from rtsep.model import guide
from rtsep.model.library import load_preset

ROUNDS, STEPS = 21, 200
Arrays = Mapping[str, np.ndarray]
Runner = tuple[Callable[[], None], np.ndarray]  # takes a step; the result that it leaves


class OnnxGraph:
    """Each method adds nodes, and returns the name of their result."""

    def __init__(self, weights: Arrays) -> None:
        self.weights, self.nodes, self.constants, self.states = weights, [], [], []

    def node(self, kind: str, *given: str | np.ndarray, outputs: int = 1, **attributes) -> str:
        names = [item if isinstance(item, str) else self._constant(item) for item in given]
        result = f"value{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, names, [""] * (outputs - 1) + [result], **attributes))
        return result

    def times(self, x: str, name: str) -> str:
        return self.node("MatMul", x, self.weights[name])

    def dense(self, x: str, name: str) -> str:
        bias = self.weights[f"{name}.bias"].reshape(-1, self.weights[name].shape[1]).squeeze()
        return self.node("Add", self.times(x, name), bias)

    def recurrent(self, x: str, rows: int, gates: str, memory: str) -> str:
        def update_first(name: str) -> np.ndarray:
            reset, update, candidate = np.split(self.weights[name], 3, axis=-1)
            return np.concatenate([update, reset, candidate], axis=-1).T[None]

        width, before = len(self.weights[memory]), f"before{len(self.states)}"
        bias = np.pad(update_first(f"{gates}.bias"), ((0, 0), (0, 3 * width)))
        given = (x, update_first(gates), update_first(memory), bias, "", before)
        after = self.node("GRU", *given, outputs=2, hidden_size=width, linear_before_reset=1)
        self.states.append((before, after, (1, rows, width)))
        return self.node("Add", x, after)

    def runner(self, inputs: Arrays, result: str, shape: tuple[int, ...]) -> Runner:
        def described(*pairs: tuple[str, tuple[int, ...]]) -> list:
            return [helper.make_tensor_value_info(name, TensorProto.FLOAT, size) for name, size in pairs]

        taken = described(*((n, x.shape) for n, x in inputs.items()), *((n, size) for n, _, size in self.states))
        given = described((result, shape), *((name, size) for _, name, size in self.states))
        graph = helper.make_graph(self.nodes, "guide", taken, given, self.constants)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        session = onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
        found, states = np.zeros(shape, np.float32), [np.zeros((2, *size), np.float32) for *_, size in self.states]
        bindings, wrap = [session.io_binding(), session.io_binding()], onnxruntime.OrtValue.ortvalue_from_numpy
        for side, binding in enumerate(bindings):  # the two sets of states take turns
            for name, values in inputs.items():
                binding.bind_ortvalue_input(name, wrap(values))
            binding.bind_ortvalue_output(result, wrap(found))
            for (before, after, _), state in zip(self.states, states, strict=True):
                binding.bind_ortvalue_input(before, wrap(state[side]))
                binding.bind_ortvalue_output(after, wrap(state[1 - side]))

        def take_step(*_kept_alive: object) -> None:
            session.run_with_iobinding(bindings[0])
            bindings.reverse()

        return partial(take_step, states, inputs), found.squeeze()

    def _constant(self, array: np.ndarray) -> str:
        self.constants.append(numpy_helper.from_array(np.ascontiguousarray(array), f"constant{len(self.constants)}"))
        return self.constants[-1].name


def noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(0, 0.5, shape).astype(np.float32)


def refiner_step(address: int) -> None:
    run_layers(address)


def compiled(function: Callable[[int], None], state) -> Callable[[], None]:
    pointer = ctypes.CFUNCTYPE(None, ctypes.c_int64)(c_address(function, "void(int64)"))
    return lambda: pointer(state.address)


def first_network(weights: Arrays) -> dict[str, Runner]:
    inputs, graph = noise(1, 1, len(weights["input"])), OnnxGraph(weights)
    x = graph.node("Relu", graph.dense("x", "input"))
    for layer in range(guide.RECURRENT_LAYERS):
        x = graph.recurrent(x, 1, f"gates{layer}", f"memory{layer}")
    runners = {
        "ONNX Runtime": graph.runner({"x": inputs}, graph.dense(x, "output"), (1, 1, weights["output"].shape[1]))
    }
    for precision in PER_WORD:
        network = new_network(weights, inputs.ravel(), precision=precision)
        runners[precision] = compiled(step, network), network.state.correction
    return runners


def refiner(weights: Arrays) -> dict[str, Runner]:
    inputs = {"patches": noise(1, guide.GROUPS, len(weights["patches"])), "context": noise(1, guide.WIDTH)}
    graph, width = OnnxGraph(weights), weights["corrections"].shape[1]
    x = graph.node("Relu", graph.dense("patches", "patches"))
    for layer in range(guide.REFINER_LAYERS):
        summaries = graph.node("Reshape", graph.times(x, f"summary{layer}"), np.array([1, -1]))
        exchanged = graph.dense(summaries, f"exchange{layer}")
        exchanged = exchanged if layer else graph.node("Add", exchanged, graph.times("context", "context"))
        exchanged = graph.node("Reshape", graph.node("Relu", exchanged), np.array([1, guide.GROUPS, -1]))
        x = graph.node("Add", x, graph.times(exchanged, f"reply{layer}"))
        x = graph.recurrent(x, guide.GROUPS, f"group_gates{layer}", f"group_memory{layer}")
    result = graph.times(graph.node("Relu", graph.dense(x, "head")), "corrections")
    runners = {"ONNX Runtime": graph.runner(inputs, result, (1, guide.GROUPS, width))}
    for precision in PER_WORD:
        used = np.arange(width // guide.GROUP_BANDS)
        pinned = new_refiner(weights, inputs["context"].ravel(), used, 1, precision=precision)
        pinned.state.patches[:] = inputs["patches"]
        runners[precision] = compiled(refiner_step, pinned), pinned.state.corrections[:, :width]
    return runners


def compare(title: str, runners: dict[str, Runner]) -> None:
    costs_us: dict[str, list[float]] = {kind: [] for kind in runners}
    for _ in range(ROUNDS):  # in turns, so that all meet the same interference
        for kind, (take_step, _) in runners.items():
            start = time.thread_time()
            for _ in range(STEPS):
                take_step()
            costs_us[kind].append(1e6 * (time.thread_time() - start) / STEPS)
    peer_us, expected = np.median(costs_us["ONNX Runtime"]), runners["ONNX Runtime"][1]
    for kind, (_, result) in runners.items():
        cost_us, difference = np.median(costs_us[kind]), np.abs(result - expected).max()
        print(f"{title}, {kind}: {cost_us:.1f} µs, {peer_us / cost_us:.2f} times as fast, off by {difference:.1g}")


def main() -> None:
    for name in sys.argv[1:] or ("voice", "stems"):
        weights = load_preset(name).guide.weights
        compare(f"{name}, first network", first_network(weights))
        if guide.has_refiner(weights):
            compare(f"{name}, refiner", refiner(weights))


if __name__ == "__main__":
    main()
