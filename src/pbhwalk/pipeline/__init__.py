"""What the workflow's rules and scripts share. None of it imports Snakemake.

A run goes through the modules here in this order. Start at `plan`.

    config    validates the config as a whole, before any job
    plan      lays the config out as jobs, and says what each wildcard stands for
    job       runs one rule's script, checks its inputs and leaves its receipt
    console   prints the progress and the closing lines

They rest on three folders, each of which imports only those listed after it.

    sweeps/      a sweep's points, from its settings to its summary
    ensembles/   what the jobs of the paper's Monte Carlo share
    freshness/   how a result is known to be up to date
"""
