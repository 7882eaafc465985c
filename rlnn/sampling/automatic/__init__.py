from rlnn.sampling.compiled_engine import run_rlsa
from rlnn.sampling.settings import Settings


def search_automatically(energy, run):
    return run_rlsa(energy, Settings.for_energy(energy), run), {"method": "rlsa"}
