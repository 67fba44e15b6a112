rule probabilities:
    """P1, P2, P and their derivatives, counted from the ensemble."""
    input:
        unpack(tracked("probabilities", chunks=paper_chunks)),
    output:
        table("paper/{window}/probabilities"),
    params:
        settings=paper_settings,
    log:
        "logs/paper/{window}/probabilities.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/probabilities.py"


rule moments:
    """The ensemble's moments beside their analytic values, and its sample walks."""
    input:
        unpack(tracked("moments", chunks=paper_chunks)),
    output:
        moments=table("paper/{window}/moments"),
        noise_pairs=table("paper/{window}/noise_pairs"),
        walks=table("paper/{window}/walks"),
    params:
        settings=paper_settings,
    log:
        "logs/paper/{window}/moments.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/moments.py"


rule noise_terms:
    """The paper's I1, I2 and I3."""
    input:
        unpack(tracked("noise_terms")),
    output:
        sharp_k=table("paper/analytic/sharp_k"),
        gaussian=table("paper/analytic/gaussian"),
        variances=table("paper/analytic/variances"),
        contours=table("paper/analytic/contours"),
    params:
        spectrum=PAPER.spectrum(),
        k_star_curves=PAPER.k_star_curves,
        step=ENSEMBLE.step,
        tau_max=ENSEMBLE.tau_max,
    log:
        "logs/noise_terms.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/noise_terms.py"


rule continuum:
    """The paper's model, solved directly."""
    input:
        unpack(tracked("continuum")),
    output:
        table("paper/{window}/continuum"),
    params:
        model=paper_model,
    log:
        "logs/paper/{window}/continuum.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/continuum.py"


rule haloes:
    """The standard excursion set of the paper's section 2."""
    input:
        unpack(tracked("haloes")),
    output:
        walks=table("supplement/halo_walks"),
        images=table("supplement/halo_images"),
        variance=table("supplement/halo_variance"),
        noise=table("supplement/halo_noise"),
    params:
        walks=SUPPLEMENT.walks,
        seed=SUPPLEMENT.seed,
    log:
        "logs/haloes.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=10,
    script:
        "../scripts/haloes.py"


rule ornstein_uhlenbeck:
    """The paper's example of a Cholesky factor."""
    input:
        unpack(tracked("ornstein_uhlenbeck")),
    output:
        table("supplement/ornstein_uhlenbeck"),
    params:
        walks=SUPPLEMENT.walks,
        seed=SUPPLEMENT.seed,
    log:
        "logs/ornstein_uhlenbeck.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/ornstein_uhlenbeck.py"


rule convergence:
    """The paper's Monte Carlo at several steps."""
    input:
        unpack(tracked("convergence")),
    output:
        table("supplement/{window}/convergence"),
    params:
        model=paper_model,
        steps=SUPPLEMENT.steps,
        end=PLAN.config.convergence_end,
        walks=SUPPLEMENT.walks,
        seed=SUPPLEMENT.seed,
    log:
        "logs/supplement/{window}/convergence.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=30,
    script:
        "../scripts/convergence.py"


rule windows:
    """The three windows at a real amplitude, with Carr's formula."""
    input:
        unpack(tracked("windows")),
    output:
        table("supplement/windows"),
    params:
        target_f_pbh=SUPPLEMENT.target_f_pbh,
        threshold=PAPER.threshold,
        seed=SUPPLEMENT.seed,
    log:
        "logs/windows.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/windows.py"


rule fudge_factor:
    """P1's share of the mass function at its peak, across amplitude and width."""
    input:
        unpack(tracked("fudge_factor")),
    output:
        table("supplement/fudge_factor"),
    params:
        amplitudes=SUPPLEMENT.amplitudes,
        widths=SUPPLEMENT.widths,
        spectrum=PAPER.spectrum(),
        threshold=PAPER.threshold,
        seed=SUPPLEMENT.seed,
    log:
        "logs/fudge_factor.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=15,
    script:
        "../scripts/fudge_factor.py"


rule ingredients:
    """One spectrum, from the paper's model to the preset."""
    input:
        unpack(tracked("ingredients")),
    output:
        steps=table("supplement/ingredients"),
        masses=table("supplement/ingredient_masses"),
    params:
        seed=SUPPLEMENT.seed,
    log:
        "logs/ingredients.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/ingredients.py"


rule qcd_peak:
    """A plateau, with and without the QCD dip and the thermal history."""
    input:
        unpack(tracked("qcd_peak")),
    output:
        masses=table("supplement/qcd_peak"),
        threshold=table("supplement/qcd_threshold"),
    params:
        seed=SUPPLEMENT.seed,
    log:
        "logs/qcd_peak.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=5,
    script:
        "../scripts/qcd_peak.py"
