rule claims:
    """The paper's claims, measured from the tables."""
    input:
        tables=both("probabilities", "moments", "noise_pairs", "continuum"),
        reference=str(ROOT / "workflow/reference.yaml"),
        code=code("claims"),
    output:
        table("paper/claims"),
    log:
        "logs/claims.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/claims.py"


rule check:
    """Print the claims, and fail if any does."""
    input:
        claims=table("paper/claims"),
        code=code("check"),
    log:
        "logs/check.log",
    conda:
        ENVIRONMENT
    localrule: True
    threads: 1
    resources:
        mem_mb=300,
        runtime=1,
    script:
        "../scripts/check.py"
