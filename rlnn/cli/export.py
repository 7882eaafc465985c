"""`export`: turn a .ckpt into a file that needs no Lightning, or no torch at all."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rlnn.base.errors import InputError
from rlnn.cli.parser import Parser


def main(arguments: Sequence[str]) -> int:
    parser = Parser("export", description="Write a trained network to one self-describing file.")
    parser.add_argument("checkpoint", help="a .ckpt, a .safetensors file, or a task's name")
    parser.add_argument("--output", type=Path, required=True, help="a .safetensors or .onnx file")
    parser.add_argument("--chains", type=int, help="store another default number of chains")
    parser.add_argument("--steps", type=int, help="store another default number of steps")
    options = parser.parse_args(arguments[1:])
    suffix = options.output.suffix.lower()
    if suffix not in (".safetensors", ".onnx"):
        raise InputError(f"--output must end in .safetensors or .onnx, not {options.output.name!r}")

    from rlnn.models.exported import load_model, save_model

    defaults = {"chains": options.chains, "steps": options.steps}
    model = load_model(options.checkpoint)
    model = replace(model, **{key: value for key, value in defaults.items() if value is not None})
    if suffix == ".onnx":
        from rlnn.models.onnx_export import save_onnx

        save_onnx(model, options.output)
    else:
        save_model(model, options.output)
    print(options.output)
    return 0
