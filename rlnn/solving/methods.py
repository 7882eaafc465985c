"""The methods of `rlnn.solve`: the automatic mode, RLSA, RLNN and any other sampler.

Each function here checks the options and imports what its method needs, before the clock starts.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rlnn import searches
from rlnn.base.clock import off_the_clock
from rlnn.base.errors import InputError, require_choice
from rlnn.base.run import Found, Run
from rlnn.energies.quadratic import Energy
from rlnn.energies.tour import TourEnergy
from rlnn.problems import Problem
from rlnn.problems.attempts import search_problem
from rlnn.problems.black_box import BlackBox
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.samplers import SAMPLERS, find_sampler, sampler_arguments, sampler_name
from rlnn.samplers.black_box import BLACK_BOX_METHODS
from rlnn.samplers.compiled import rlsa as compiled_rlsa
from rlnn.samplers.settings import Settings
from rlnn.solving.options import DEFAULT_EVALUATIONS, DEFAULT_TIME_LIMIT, RLSA_KEYWORDS, Options

#: The names in a result of the methods that count their work.
COUNTED = "auto", "specialized"
_WORK_IS_FOR_AUTO = "work is for the automatic mode; to repeat {}, give steps"


@dataclass(frozen=True)
class Method:
    search: Callable[[Problem, Run], Found]
    #: The caller's options, completed by the method's defaults.
    options: Options
    #: About how many states there will be to decode.
    chains: int = 1


def choose_method(method: object, options: Options) -> Method:
    """`method` is a name, or a sampler as its import path, its class or an instance."""
    if issubclass(options.problem, BlackBox):
        return _black_box(method, options)
    options.refuse("workers", message="{} is for an rlnn.BlackBox; other problems take threads")
    if method in BLACK_BOX_METHODS:
        raise InputError(f"the method {method} is for an rlnn.BlackBox")
    if method is None:
        method = _inferred(options)
    if isinstance(method, str) and "." not in method and ":" not in method:
        require_choice("method", method, [*METHODS, *SAMPLERS])
        if method in METHODS:
            options.refuse("method_args", message=f"the method {method} takes no {{}}")
            return METHODS[method](options)
    return _other_sampler(method, options)


def _inferred(options: Options) -> str:
    if options.checkpoint is not None:
        from rlnn.solving.trained import holds_network

        return "rlnn" if holds_network(options.checkpoint) else "auto"
    for_rlsa = options.given("steps", "evaluations", "chains", "penalty", "engine", *RLSA_KEYWORDS)
    return "rlsa" if for_rlsa or options.device != "cpu" else "auto"


def _auto(options: Options) -> Method:
    """With a checkpoint, the searches run the rules that `fit --config specialize` learned."""
    name = "the automatic mode" if options.checkpoint is None else "a specialised sampler"
    unused = "chains", *RLSA_KEYWORDS, "steps", "evaluations", "penalty"
    options.refuse(*unused, message=f"{name} takes a time_limit or work, and no {{}}")
    if options.engine == "torch" or options.device != "cpu":
        raise InputError(f"{name} runs in compiled code, on the CPU")
    rules, used = {}, {"method": "auto"}
    if options.checkpoint is not None:
        from rlnn.solving.trained import load_rules

        learned = load_rules(options.checkpoint, options.problem.name)
        options = _with_defaults(options, learned.problem_args, time_limit=learned.time_limit)
        rules = dict(learned.by_kind)
        used = {"method": "specialized", "checkpoint": _name_of(options.checkpoint)}
    options = _with_defaults(options, time_limit=DEFAULT_TIME_LIMIT)

    def search(problem: Problem, run: Run) -> Found:
        has_model = isinstance(problem, ConstrainedProblem)
        if not (has_model or isinstance(problem.energy, Energy | TourEnergy)):
            options.refuse("work", message=_WORK_IS_FOR_AUTO.format("a function's search"))
            return run_rlsa(options, problem, run)  # no compiled search takes a function
        run.rules = rules
        samples, settings = search_problem(searches.search, problem, run)
        return samples, {"method": used["method"], **settings, **used}

    return Method(search, options)


def _rlsa(options: Options) -> Method:
    options.refuse("work", message=_WORK_IS_FOR_AUTO.format("RLSA"))
    options.refuse("checkpoint", message="RLSA is not trained, so it takes no checkpoint")
    if options.step_size is not None and options.rule != "langevin":
        raise InputError("step_size is for rule='langevin' only")
    options = _with_engine(_with_defaults(options, time_limit=DEFAULT_TIME_LIMIT))
    if options.engine == "torch":
        from rlnn.solving import sampling

        sampling.warm_up_rlsa(options)
    return Method(partial(run_rlsa, options), options, options.chains_or(Energy.default_chains))


def run_rlsa(options: Options, problem: Problem, run: Run) -> Found:
    """A quadratic energy runs on the compiled kernels, unless the options ask for torch."""
    energy, chains = problem.energy, options.chains_or(problem.energy.default_chains)
    given = {"chains": chains, "steps": options.steps, **options.given(*RLSA_KEYWORDS)}
    if isinstance(energy, Energy) and options.engine != "torch":
        given["steps"] = options.affordable_steps(chains)
        settings, engine = Settings.for_energy(energy, **given), "compiled"
        samples, used = compiled_rlsa.run_rlsa(energy, settings, run), settings.as_dict()
    elif options.engine == "compiled":
        raise InputError(f"RLSA runs {problem.name} on the torch engine, not on the compiled one")
    else:
        with off_the_clock():
            from rlnn.solving import sampling
        (samples, used), engine = sampling.run_rlsa(given, options.device, problem, run), "torch"
    where = {"penalty": problem.penalty, "engine": engine, "device": options.device}
    return samples, {"method": "rlsa", **used, **where}


def _rlnn(options: Options) -> Method:
    options.refuse("work", message=_WORK_IS_FOR_AUTO.format("a network's search"))
    if options.checkpoint is None:
        raise InputError("the method rlnn needs a checkpoint")
    message = "{} is for RLSA; with a checkpoint the network picks the flips"
    options.refuse(*RLSA_KEYWORDS, message=message)
    from rlnn.solving import trained

    options = _with_engine(options)
    network = trained.open_network(options)
    options = _with_defaults(options, network.problem_args, steps=network.steps)
    chains = options.chains_or(network.chains)
    posing = {"penalty": network.penalty, **options.posing}
    options = replace(options, chains=chains, posing=posing)
    used = {"method": "rlnn", "checkpoint": _name_of(options.checkpoint)}
    return Method(trained.network_search(network, used, options), options, chains)


def _other_sampler(method: object, options: Options) -> Method:
    from rlnn.solving import sampling

    sampler = find_sampler(method, options.method_args)
    name, arguments = sampler_name(method, sampler), sampler_arguments(sampler, options.method_args)
    options.refuse("work", message=_WORK_IS_FOR_AUTO.format(name))
    options.refuse(*RLSA_KEYWORDS, "checkpoint", message=f"the sampler {name} takes no {{}}")
    if options.engine == "compiled":
        raise InputError(f"the sampler {name} runs on the torch engine, not on the compiled one")
    options = _with_defaults(options, time_limit=DEFAULT_TIME_LIMIT)
    used = {"method": name, "method_args": arguments or None}
    search = sampling.sampler_search(sampler, used, options)
    return Method(search, options, options.chains_or(Energy.default_chains))


def _black_box(method: object, options: Options) -> Method:
    from rlnn.solving import black_box

    unused = "work", "engine", "penalty", *RLSA_KEYWORDS
    options.refuse(*unused, message="a black box is solved by its calls alone, and takes no {}")
    if options.device != "cpu":
        raise InputError("a black box is solved on the CPU; its objective may use any device")
    if options.checkpoint is None:
        sampler, used = black_box.untrained_sampler(method, options.method_args)
        problem_args: Mapping[str, Any] = {}
    elif method in (None, "auto", "rlnn") and not options.method_args:
        sampler, problem_args = black_box.trained_sampler(options)
        used = {"method": "rlnn", "checkpoint": _name_of(options.checkpoint)}
    else:
        raise InputError("a checkpoint is for the method rlnn, which takes no method_args")
    options = _with_defaults(options, problem_args, evaluations=DEFAULT_EVALUATIONS)
    chains, workers = options.chains_or(options.workers or 1), options.workers or 1
    used |= {"chains": chains, **options.given("workers", "steps")}

    def search(problem: Problem, run: Run) -> Found:
        sizes = chains, workers, options.steps, options.solutions or 1
        return black_box.search_black_box(sampler, problem, run, *sizes), used

    return Method(search, options, chains)


METHODS = {"auto": _auto, "rlsa": _rlsa, "rlnn": _rlnn}


def _with_defaults(
    options: Options, problem_args: Mapping[str, Any] | None = None, **budget: Any
) -> Options:
    """Add a checkpoint's arguments of the problem, and `budget` if the caller gave none."""
    if problem_args:
        merged = {**problem_args, **options.posing.get("problem_args", {})}
        options = replace(options, posing={**options.posing, "problem_args": merged})
    return options if options.has_budget else replace(options, **budget)


def _with_engine(options: Options) -> Options:
    """Name the torch engine wherever the compiled one cannot serve."""
    if options.device != "cpu":
        reason = f"runs on the CPU only, not on {options.device!r}"
    elif options.time_limit and options.evaluations:
        reason = "takes a time_limit or evaluations, not both"
    else:
        return options
    if options.engine == "compiled":
        raise InputError(f"the compiled engine {reason}")
    return replace(options, engine="torch")


def _name_of(checkpoint: object) -> str:
    is_path = isinstance(checkpoint, str | os.PathLike)
    return str(checkpoint) if is_path else type(checkpoint).__name__
