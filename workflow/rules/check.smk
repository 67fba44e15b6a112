rule claims:
    """The paper's claims, measured from the tables."""
    input:
        unpack(
            tracked(
                "claims",
                tables=both("probabilities", "moments", "noise_pairs", "continuum"),
            )
        ),
    output:
        table=report("results/paper/claims.csv", caption="../report/claims.rst", category="Paper"),
        record="results/paper/claims.meta.json",
        page="results/paper/claims.rst",
    params:
        reference=(ROOT / "workflow/reference.yaml").read_text(encoding="utf-8"),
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
