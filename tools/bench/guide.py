"""One step of each guide's network against ONNX Runtime, on one thread, with the same weights and inputs.

    python -m tools.bench.guide
    NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma python -m tools.bench.guide    # our kernel held to AVX2

Both are called from Python, a step at a time. ONNX Runtime gets its fused GRU and bound buffers, its fastest way.
"""

import ctypes
import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

from rtsep.compiled.jit import c_address
from rtsep.engine.guide import new_network
from rtsep.engine.kernels.network import step
from rtsep.model.guide import RECURRENT_LAYERS, WIDTH
from rtsep.model.library import load_shipped_preset

ROUNDS, STEPS = 21, 200
Runner = tuple[Callable[[], None], np.ndarray]  # takes a step; the correction that it leaves


def ours(weights: Mapping[str, np.ndarray], inputs: np.ndarray, precision: str) -> Runner:
    network = new_network(weights, inputs, precision=precision)
    function = ctypes.CFUNCTYPE(None, ctypes.c_int64)(c_address(step, "void(int64)"))
    return lambda: function(network.address), network.state.correction


def as_onnx(weights: Mapping[str, np.ndarray]) -> bytes:
    def update_first(gates: np.ndarray) -> np.ndarray:
        reset, update, candidate = np.split(gates, 3, axis=-1)
        return np.concatenate([update, reset, candidate], axis=-1).T[None]

    def dense(name: str, source: str, result: str) -> list:
        product = helper.make_node("MatMul", [source, name], [f"{name}.product"])
        return [product, helper.make_node("Add", [f"{name}.product", f"{name}.bias"], [result])]

    def value(name: str, size: int):
        return helper.make_tensor_value_info(name, TensorProto.FLOAT, (1, 1, size))

    layers = range(RECURRENT_LAYERS)
    arrays = {
        name: array if name.startswith(("input", "output")) else update_first(array) for name, array in weights.items()
    }
    nodes = [*dense("input", "x", "first"), helper.make_node("Relu", ["first"], ["carried0"])]
    for n in layers:
        arrays[f"gates{n}.bias"] = np.pad(arrays[f"gates{n}.bias"], ((0, 0), (0, 3 * WIDTH)))
        given = [f"carried{n}", f"gates{n}", f"memory{n}", f"gates{n}.bias", "", f"before{n}"]
        nodes.append(helper.make_node("GRU", given, ["", f"after{n}"], hidden_size=WIDTH, linear_before_reset=1))
        nodes.append(helper.make_node("Add", [f"carried{n}", f"after{n}"], [f"carried{n + 1}"]))
    graph = helper.make_graph(
        nodes + dense("output", f"carried{RECURRENT_LAYERS}", "correction"),
        "guide",
        [value("x", len(weights["input"])), *(value(f"before{n}", WIDTH) for n in layers)],
        [value("correction", len(weights["output.bias"])), *(value(f"after{n}", WIDTH) for n in layers)],
        [numpy_helper.from_array(np.ascontiguousarray(array), name) for name, array in arrays.items()],
    )
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9).SerializeToString()


def theirs(weights: Mapping[str, np.ndarray], inputs: np.ndarray) -> Runner:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session = onnxruntime.InferenceSession(as_onnx(weights), options, ["CPUExecutionProvider"])
    correction = np.zeros((1, 1, len(weights["output.bias"])), np.float32)
    states = np.zeros((2, RECURRENT_LAYERS, 1, 1, WIDTH), np.float32)
    bindings, wrap = [session.io_binding(), session.io_binding()], onnxruntime.OrtValue.ortvalue_from_numpy
    for side, binding in enumerate(bindings):  # the two sets of states take turns
        binding.bind_ortvalue_input("x", wrap(inputs.reshape(1, 1, -1)))
        binding.bind_ortvalue_output("correction", wrap(correction))
        for n in range(RECURRENT_LAYERS):
            binding.bind_ortvalue_input(f"before{n}", wrap(states[side, n]))
            binding.bind_ortvalue_output(f"after{n}", wrap(states[1 - side, n]))

    def take_step(_kept_alive: np.ndarray) -> None:
        session.run_with_iobinding(bindings[0])
        bindings.reverse()

    return partial(take_step, states), correction.ravel()


def main() -> None:
    for name in ("voice", "stems"):
        weights = load_shipped_preset(name).guide.weights
        inputs = np.random.default_rng(0).normal(0, 0.5, len(weights["input"])).astype(np.float32)
        runners = {"ONNX Runtime": theirs(weights, inputs)}
        runners |= {kind: ours(weights, inputs, kind) for kind in ("float32", "bfloat16", "int8")}
        costs_us: dict[str, list[float]] = {kind: [] for kind in runners}
        for _ in range(ROUNDS):  # in turns, so that all meet the same interference
            for kind, (take_step, _) in runners.items():
                start = time.thread_time()
                for _ in range(STEPS):
                    take_step()
                costs_us[kind].append(1e6 * (time.thread_time() - start) / STEPS)
        peer_us, expected = np.median(costs_us["ONNX Runtime"]), runners["ONNX Runtime"][1]
        for kind, (_, correction) in runners.items():
            cost_us, difference = np.median(costs_us[kind]), np.abs(correction - expected).max()
            print(f"{name}, {kind}: {cost_us:.1f} µs, {peer_us / cost_us:.2f} times as fast, off by {difference:.1g}")


if __name__ == "__main__":
    main()
