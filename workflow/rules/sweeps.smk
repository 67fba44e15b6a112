rule invented_pulsars:
    """A pulsar timing array's free spectrum, invented from a known peak."""
    input:
        unpack(tracked("invented_pulsars")),
    output:
        [f"{INVENTED}/{name}.npy" for name in ("density", "freqs", "log10rhogrid")],
        f"{INVENTED}/README.txt",
    log:
        "logs/invented_pulsars.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/invented_pulsars.py"


rule sweep_batch:
    """Solve, or count, a batch of a sweep's points."""
    input:
        unpack(
            tracked(
                "sweep_batch",
                grid=rules.grid.output[0],
                chunks=lambda wildcards: sum(PLAN.ensembles(wildcards.key).values(), []),
                pulsars=lambda wildcards: invented_if(PLAN.uses_invented(wildcards.key)),
            )
        ),
    output:
        rows="results/cache/{key}/rows.json",
        curves=directory("results/cache/{key}/curves"),
    params:
        tables=lambda wildcards: PLAN.table_checksums(wildcards.key),
        ensembles=batch_ensembles,
        curves=lambda wildcards: PLAN.sweep(wildcards.key.split("/")[1]).curves,
    log:
        "logs/{key}/batch.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=batch_minutes,
    script:
        "../scripts/sweep_batch.py"


rule sweep_summary:
    """A row for each point, and each point's curves."""
    input:
        unpack(tracked("sweep_summary", batches=sweep_rows)),
    output:
        summary=table("sweeps/{sweep}/summary"),
        curves=directory("results/sweeps/{sweep}/curves"),
    params:
        sweep=lambda wildcards: PLAN.sweep(wildcards.sweep).resolved(),
        folder=lambda wildcards: str(PLAN.folder),
        listing=lambda wildcards: PLAN.listing(wildcards.sweep),
    wildcard_constraints:
        sweep=sweep_names(curves=True),
    log:
        "logs/sweeps/{sweep}/summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=30,
    script:
        "../scripts/sweep_summary.py"


rule sweep_summary_alone:
    """A row for each point of a sweep with `curves: false`."""
    input:
        unpack(tracked("sweep_summary_alone", batches=sweep_rows)),
    output:
        summary=table("sweeps/{sweep}/summary"),
    params:
        **rules.sweep_summary.params,
    wildcard_constraints:
        sweep=sweep_names(curves=False),
    log:
        "logs/sweeps/{sweep}/summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=30,
    script:
        "../scripts/sweep_summary_alone.py"


rule sweep_plot:
    """Lines, maps or scatters of the results, and the mass functions."""
    input:
        unpack(tracked("sweep_plot", summary=table("sweeps/{sweep}/summary"))),
    output:
        report("results/sweeps/{sweep}/plot.png", caption="../report/sweep.rst", category="Sweeps"),
        "results/sweeps/{sweep}/plot.pdf",
    log:
        "logs/sweeps/{sweep}/plot.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/sweep_plot.py"


rule sweep_fit:
    """The posterior of the amplitude and the shape, and its share without too many black holes."""
    input:
        unpack(tracked("sweep_fit", summary=fit_summary, pulsars=fit_pulsars)),
    output:
        fit="results/sweeps/{sweep}/fit.json",
        samples=table("sweeps/{sweep}/posterior"),
        densities="results/sweeps/{sweep}/densities.npz",
    params:
        sweep=lambda wildcards: PLAN.sweep(wildcards.sweep).resolved(),
        folder=lambda wildcards: str(PLAN.folder),
        axes=lambda wildcards: list(PLAN.fit_axes(wildcards.sweep).items()),
        tables=lambda wildcards: PLAN.fit_checksums(wildcards.sweep),
    log:
        "logs/sweeps/{sweep}/fit.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    script:
        "../scripts/sweep_fit.py"


rule sweep_fit_plot:
    """The posterior's regions under the black holes' line, and the best fit over the data."""
    input:
        unpack(tracked("sweep_fit_plot", densities=rules.sweep_fit.output.densities)),
    output:
        report("results/sweeps/{sweep}/fit.png", caption="../report/fit.rst", category="Sweeps"),
        "results/sweeps/{sweep}/fit.pdf",
    log:
        "logs/sweeps/{sweep}/fit_plot.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/sweep_fit_plot.py"


rule sweeps:
    """Every sweep in the config."""
    input:
        [file for name, sweep in PLAN.sweeps.items() for file in sweep_results(name, sweep)],
