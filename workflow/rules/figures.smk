# Each figure has a script and a caption of its own name, and reads only these tables.
PAPER_FIGURES = {
    "fig1_sharp_k_terms": table("paper/analytic/sharp_k") + table("paper/analytic/variances"),
    "fig2_gaussian_terms": table("paper/analytic/gaussian") + table("paper/analytic/contours"),
    "fig3_noise_variance": both("moments"),
    "fig4_trajectories": both("moments", "walks"),
    "fig5_counts": both("probabilities"),
    "fig6_derivatives": both("probabilities"),
}
SUPPLEMENTARY_FIGURES = {
    "figS1_halo_images": rules.haloes.output.walks + rules.haloes.output.images,
    "figS2_halo_power_law": rules.haloes.output.variance + rules.haloes.output.noise,
    "figS3_ornstein_uhlenbeck": rules.ornstein_uhlenbeck.output,
    "figS4_convergence": both("continuum") + expand(rules.convergence.output, window=PAPER_WINDOWS),
    "figS5_windows": rules.windows.output,
    "figS6_fudge_factor": rules.fudge_factor.output,
    "figS7_ingredients": rules.ingredients.output,
    "figS8_qcd_peak": rules.qcd_peak.output,
}

for figure, tables in (PAPER_FIGURES | SUPPLEMENTARY_FIGURES).items():

    rule:
        name:
            figure
        input:
            unpack(tracked(figure, tables=list(tables))),
        output:
            f"figures/{figure}.pdf",
            report(
                f"figures/{figure}.png",
                caption=f"../report/{figure}.rst",
                category="Paper" if figure in PAPER_FIGURES else "Supplement",
            ),
        log:
            f"logs/{figure}.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=300,
            runtime=5,
        params:
            figure=figure,
        script:
            "../scripts/{params.figure}.py"


rule paper:
    """The paper's six figures and its probability tables."""
    input:
        expand("figures/{figure}.{format}", figure=PAPER_FIGURES, format=["pdf", "png"]),
        both("probabilities"),


rule supplement:
    """The supplementary figures."""
    input:
        expand("figures/{figure}.{format}", figure=SUPPLEMENTARY_FIGURES, format=["pdf", "png"]),
