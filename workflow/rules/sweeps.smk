rule sweep_batch:
    """Solve, or count, a batch of a sweep's points."""
    input:
        grid=rules.grid.output[0],
        tables=lambda wildcards: PLAN.tables(wildcards.key),
        chunks=lambda wildcards: sum(PLAN.ensembles(wildcards.key).values(), []),
        code=code("sweep_batch"),
    output:
        rows="results/cache/{key}/rows.json",
        curves=directory("results/cache/{key}/curves"),
    params:
        tables=lambda wildcards: PLAN.table_checksums(wildcards.key),
        ensembles=lambda wildcards: PLAN.ensembles(wildcards.key),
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
        batches=lambda wildcards: expand(rules.sweep_batch.output.rows, key=PLAN.batches(wildcards.sweep)),
        code=code("sweep_summary"),
    output:
        summary=table("sweeps/{sweep}/summary"),
        curves=directory("results/sweeps/{sweep}/curves"),
    params:
        sweep=lambda wildcards: PLAN.sweeps[wildcards.sweep].resolved(),
        folder=lambda wildcards: str(PLAN.folder),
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


rule sweep_plot:
    """Lines for one axis, a map for two."""
    input:
        summary=table("sweeps/{sweep}/summary"),
        code=code("sweep_plot"),
    output:
        report(
            "results/sweeps/{sweep}/plot.{format,png|pdf}",
            caption="../report/sweep.rst",
            category="Sweeps",
        ),
    log:
        "logs/sweeps/{sweep}/plot.{format}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/sweep_plot.py"


rule sweeps:
    """Every sweep in the config."""
    input:
        expand(rules.sweep_summary.output, sweep=PLAN.sweeps),
        expand("results/sweeps/{sweep}/plot.png", sweep=PLAN.sweeps),


onsuccess:
    report_sweeps()
