# snakemake --profile profiles/slurm [TARGET]; see docs/sweeps.md.
# Each rule states its own threads, memory and run time.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
keep-going: true
rerun-incomplete: true
# If your site needs them:
# default-resources:
#   slurm_account: NAME
#   slurm_partition: NAME
