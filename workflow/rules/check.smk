rule claims:
    """The paper's claims, measured from the tables, and its headline numbers beside the committed."""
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
        headline=table("paper/headline"),
    params:
        reference=(ROOT / "workflow/reference.yaml").read_text(encoding="utf-8"),
        headline=(ROOT / "workflow/headline.yaml").read_text(encoding="utf-8"),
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
    """Print the claims and the headline numbers, and fail if any is out of tolerance."""
    input:
        claims=table("paper/claims"),
        headline=table("paper/headline"),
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


rule renew_headline:
    """Take this run's headline numbers as the ones to expect, after an intended change."""
    input:
        headline=table("paper/headline"),
    params:
        committed=str(ROOT / "workflow/headline.yaml"),
    log:
        "logs/renew_headline.log",
    conda:
        ENVIRONMENT
    localrule: True
    threads: 1
    resources:
        mem_mb=300,
        runtime=1,
    script:
        "../scripts/renew_headline.py"
