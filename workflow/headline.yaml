# What `snakemake check` expects of the very walks that these settings draw.
# `snakemake --cores 8 renew_headline` writes this file.
settings:
  paper:
    amplitude: 1.0
    k_star: 8.0
    alpha: 2.0
    threshold: 0.45
  ensemble:
    step: 0.01
    tau_max: 20.0
    walks: 100000
    seed: 0
    method: structured
    chunk_size: 50000
    bin_steps: 20
numbers:
  sharp_k, walks above the threshold at tau = 8: 3496
  sharp_k, walks above the threshold at tau = 10: 6336
  sharp_k, walks crossed by tau = 8: 7694
  sharp_k, walks crossed by tau = 10: 22047
  sharp_k, walks crossed by tau = 20: 22308
  sharp_k, peak sampled variance: 0.095603642
  sharp_k, continuum P: 0.23969113
  gaussian, walks above the threshold at tau = 8: 4850
  gaussian, walks above the threshold at tau = 10: 1681
  gaussian, walks crossed by tau = 8: 8154
  gaussian, walks crossed by tau = 10: 8154
  gaussian, walks crossed by tau = 20: 8154
  gaussian, peak sampled variance: 0.10129472
  gaussian, continuum P: 0.081455522
