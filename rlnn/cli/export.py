"""`export`: turn a .ckpt into a file that needs no Lightning, or no torch at all."""

from collections.abc import Sequence
from pathlib import Path

from rlnn.base.errors import InputError
from rlnn.cli.parser import Parser


def main(arguments: Sequence[str]) -> int:
    parser = Parser("export", description="Write a trained network to one self-describing file.")
    parser.add_argument("checkpoint", help="a .ckpt, a .safetensors file, or a task's name")
    parser.add_argument("--output", type=Path, required=True, help="a .safetensors or .onnx file")
    parser.add_argument("--chains", type=int, help="store another default number of chains")
    parser.add_argument("--steps", type=int, help="store another default number of steps")
    parser.add_argument("--network", metavar="CLASS", help="for .onnx: the path of your class")
    options = parser.parse_args(arguments[1:])
    suffix = options.output.suffix.lower()
    if suffix not in (".safetensors", ".onnx"):
        raise InputError(f"--output must end in .safetensors or .onnx, not {options.output.name!r}")

    from rlnn.networks.stored import read_stored, write_stored
    from rlnn.searches.rules.stored import holds_rules

    counts = {"chains": options.chains, "steps": options.steps}
    given = {name: count for name, count in counts.items() if count is not None}
    stored = read_stored(options.checkpoint).with_sampling(**given)
    if suffix == ".onnx":
        if holds_rules(stored):
            raise InputError("a specialised sampler holds rules, and only networks export to ONNX")
        from rlnn.networks.drops import holds_drops

        if holds_drops(stored):
            raise InputError(
                "a black box's network needs rlnn for its inputs, so it has no ONNX form"
            )
        from rlnn.networks.exported import restore_network
        from rlnn.networks.onnx_export import save_onnx

        save_onnx(restore_network(stored, options.checkpoint, options.network), options.output)
    else:
        write_stored(stored, options.output)
    print(options.output)
    return 0
