# Every setting is described in docs/config.md and docs/settings.md.

# The paper's model, with scales in units of the bump's width.
paper:
  amplitude: 1
  k_star: 8
  alpha: 2
  threshold: 0.45
  k_star_curves: [2, 4, 6, 8, 10] # figure 1, right

ensemble:
  walks: 1e5
  step: 0.01
  tau_max: 20
  seed: 0
  method: structured # or dense, the paper's own method
  chunk_size: 50000 # walks to a job
  bin_steps: 20 # steps to a bin of figure 6

supplement:
  seed: 0
  walks: 1e5
  steps: [0.32, 0.16, 0.08, 0.04, 0.02, 0.01, 0.005] # figure S4
  target_f_pbh: 1e-3 # figure S5
  amplitudes: [0.03, 0.1, 0.3, 1] # figure S6
  widths: [0.05, 0.08, 0.125, 0.2, 0.3, 0.45, 0.7, 1, 1.4, 2] # figure S6

# `snakemake --cores 8 sweeps`. A file given with --configfile replaces this list.
sweeps:
  # How steeply the abundance follows the amplitude.
  - name: amplitude
    model:
      spectrum: {shape: lognormal, amplitude: 0.1, k_star: 1e6, width: 1}
      window: gaussian
    grid:
      spectrum.amplitude: {start: 0.06, stop: 0.2, num: 8}

  # The amplitude that makes all the dark matter, at asteroid masses.
  - name: all_dark_matter
    model:
      spectrum: {shape: lognormal, amplitude: 0.1, k_star: 1e13, width: 1}
      window: gaussian
      transfer: true
      target_f_pbh: 1
    grid:
      spectrum.width: {start: 0.1, stop: 2, num: 6, scale: log}
      window: [sharp_k, gaussian, top_hat]

  # What the uncertain threshold costs, against the spectrum's width.
  - name: threshold
    model:
      spectrum: {shape: lognormal, amplitude: 0.06, k_star: 1e6, width: 0.5}
      window: gaussian
    grid:
      spectrum.width: {start: 0.2, stop: 0.9, num: 8}
      threshold: {start: 0.4, stop: 0.6, num: 5}

  # The paper's Monte Carlo at three thresholds, which share one covariance and factor.
  - name: counted_walks
    model:
      spectrum: {shape: gaussian_bump, amplitude: 1, k_star: 8, width: 1, alpha: 2}
      window: gaussian
    ensemble: {walks: 5e4, step: 0.01, tau_max: 20}
    grid:
      threshold: [0.35, 0.45, 0.55]

  # The amplitude that makes all the dark matter, against the strength of non-Gaussianity.
  - name: non_gaussianity
    model:
      spectrum: {shape: lognormal, amplitude: 0.01, k_star: 1e13, width: 0.5}
      preset: compaction
      non_gaussianity: {form: quadratic}
      target_f_pbh: 1
    grid:
      non_gaussianity.f_nl: [-4, -3, -2, -1.5, -1, -0.5, 0, 1, 2, 4]

  # Every limit on the amplitude. The bounds and the pulsars are invented; name real ones.
  - name: upper_limit
    model:
      spectrum: {shape: lognormal, amplitude: 0.01, k_star: 1e6, width: 0.5}
      preset: compaction
      bounds:
        - workflow/examples/bounds/invented_evaporation.txt
        - workflow/examples/bounds/invented_lensing.txt
        - workflow/examples/bounds/invented_accretion.txt
      mergers: {limits: workflow/examples/invented_merger_rates.txt}
      target_f_pbh: allowed
      signals: {pulsars: results/invented_pulsars, detectors: lisa}
    grid:
      spectrum.k_star: {start: 1e3, stop: 1e16, num: 53, scale: log}

  # A fit to the invented pulsars, which the workflow makes from A = 0.02 and k_star = 1e7.
  - name: invented_fit
    model:
      spectrum: {shape: lognormal, width: 0.5}
      preset: compaction
      target_f_pbh: 1
      signals: {pulsars: results/invented_pulsars}
    fit:
      amplitude: {start: 1e-3, stop: 1}
      priors:
        spectrum.k_star: {start: 3e6, stop: 1e8, scale: log}
      binaries: true
