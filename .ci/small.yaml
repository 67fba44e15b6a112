# Settings that reach every rule in little time.
ensemble: {walks: 2e4}
supplement: {walks: 1000, steps: [0.32, 0.08], amplitudes: [0.1], widths: [0.2]}
sweeps:
  - name: solved
    model: {spectrum: {shape: table, path: spectrum.txt}}
    grid:
      window: [sharp_k, gaussian]
      threshold: [0.2, 0.3]
  - name: counted
    model: {spectrum: {shape: gaussian_bump, amplitude: 1, k_star: 8, width: 1, alpha: 2}}
    ensemble: {walks: 2000, step: 0.1, tau_max: 20}
    grid:
      window: [sharp_k, gaussian]
      ensemble.method: [structured, dense]
