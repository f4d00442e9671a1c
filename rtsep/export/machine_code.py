"""The kernels as object files: numba's LLVM IR, without its ties to Python, compiled for whole processor families."""

from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding, ir

from rtsep.compiled.jit import compiled_at
from rtsep.compiled.processors import host_levels
from rtsep.export.objects import cached_object, digest
from rtsep.export.systems import System

#: LLVM's name for each level that c/processor.c tells apart.
_X86_LEVELS = {4: "x86-64-v4", 3: "x86-64-v3", 1: "x86-64"}
#: A kernel may set the floating-point mode in a way that another processor lacks. The shim sets it, so these stand in.
_WITHOUT_FLOAT_MODE = {
    "llvm.x86.sse.ldmxcsr": "define void @NAME(ptr %mode) { ret void }",
    "llvm.x86.sse.stmxcsr": "define void @NAME(ptr %mode) { ret void }",
    "llvm.aarch64.set.fpcr": "define void @NAME(i64 %mode) { ret void }",
    "llvm.aarch64.get.fpcr": "define i64 @NAME() { ret i64 0 }",
}


def levels_for(system: System) -> list[int]:
    """The fastest first. AVX-512 is left out unless this computer has it, since it could not be tried here."""
    if not system.is_x86:
        return [1]
    return [level for level, name in _X86_LEVELS.items() if level < 4 or name in host_levels()]


def kernel_object(address: int, system: System, level: int, folder: Path) -> tuple[str, Path]:
    """The C function at `address`, as the name of its symbol and the object file that defines it."""
    function = compiled_at(address)
    bitcode = function._library._get_module_for_linking().as_bitcode()
    key = digest(bitcode, system, level, llvmlite.__version__, Path(__file__).read_bytes())
    symbol = f"kernel_{key}"

    def make(path: Path) -> None:
        machine = _target_machine(system, level)
        module = binding.parse_bitcode(bitcode)
        _drop_float_mode(module)
        _enter_from_c(module, function.native_name.removeprefix("cfunc."), symbol)
        module.triple, module.data_layout = system.llvm_triple, str(machine.target_data)
        builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options())
        passes = binding.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.add_strip_dead_prototype_pass()
        passes.run(module, builder)
        path.write_bytes(machine.emit_object(module))

    return symbol, cached_object(key, folder, make)


def _target_machine(system: System, level: int) -> Any:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    target = binding.Target.from_triple(system.llvm_triple)
    processor = _X86_LEVELS[level] if system.is_x86 else "generic"
    return target.create_target_machine(cpu=processor, opt=3, reloc="pic", codemodel="small")


def _drop_float_mode(module: Any) -> None:
    for function in list(module.functions):
        if definition := _WITHOUT_FLOAT_MODE.get(function.name):
            function.name = function.name.replace(".", "_")
            module.link_in(binding.parse_assembly(definition.replace("NAME", function.name)))


def _enter_from_c(module: Any, name: str, symbol: str) -> None:
    """Make `symbol` the module's only visible function.

    numba's own C entry reports errors through Python. Kernels raise none, so this one ignores the status, and with
    numba's goes every reference to Python.
    """
    word, pointer = ir.IntType(64), ir.PointerType()
    words = [word] * (len(list(module.get_function(name).arguments)) - 2)  # after the result and the exception
    entry_module = ir.Module()
    entry_module.triple = module.triple
    body = ir.Function(entry_module, ir.FunctionType(ir.IntType(32), [pointer, pointer, *words]), name)
    entry = ir.Function(entry_module, ir.FunctionType(word, words), symbol)
    builder = ir.IRBuilder(entry.append_basic_block())
    result = builder.alloca(word)
    builder.call(body, [result, builder.alloca(pointer), *entry.args])
    builder.ret(builder.load(result))
    module.link_in(binding.parse_assembly(str(entry_module)))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    module.get_function(symbol).visibility = "hidden"
