# Snakemake loads this by itself. It leaves out the trigger `code`, which goes by a script's time
# and so reruns everything after a copy; each job's recipe covers its code by content.
rerun-triggers: [mtime, params, input, software-env]
