rule grid:
    """The config's settings for one covariance, or for one batch of a sweep."""
    input:
        unpack(tracked("grid")),
    output:
        "results/cache/{key}/grid.json",
    params:
        grid=lambda wildcards: PLAN.grid(wildcards.key),
    log:
        "logs/{key}/grid.log",
    conda:
        ENVIRONMENT
    localrule: True
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,
    script:
        "../scripts/grid.py"


rule covariance:
    """The covariance matrix of the walk on a grid."""
    input:
        unpack(tracked("covariance", grid=rules.grid.output[0])),
    output:
        "results/cache/{key}/covariance.npz",
    params:
        tables=lambda wildcards: PLAN.table_checksums(wildcards.key),
    log:
        "logs/{key}/covariance.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/covariance.py"


rule factor:
    """Its Cholesky factor, dense or through its structure."""
    input:
        unpack(tracked("factor", covariance=rules.covariance.output[0])),
    output:
        "results/cache/{key}/{method}/factor.npz",
    log:
        "logs/{key}/{method}/factor.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/factor.py"


rule ensemble:
    """One seeded chunk of walks, kept as counts, moments and samples."""
    input:
        unpack(tracked("ensemble", factor=rules.factor.output[0])),
    output:
        "results/cache/{key}/{method}/{draw}/{chunk}.npz",
    params:
        draw=lambda wildcards: PLAN.draw(wildcards.draw),
    log:
        "logs/{key}/{method}/{draw}/{chunk}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=ensemble_minutes,
    script:
        "../scripts/ensemble.py"
