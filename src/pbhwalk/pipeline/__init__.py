"""What the workflow's rules and scripts share. None of it imports Snakemake."""
