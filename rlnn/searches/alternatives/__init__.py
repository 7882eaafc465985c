"""Several distinct good solutions of any problem, once a search has found the first."""
