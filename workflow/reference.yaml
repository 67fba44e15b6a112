# What `snakemake check` expects at the paper's settings (pbhwalk/paper/published.py); at others it
# skips them. They were computed independently of pbhwalk, so never update them from its output.
# In pbhwalk's repository, `cd tests && python -m references paper` makes them again: by quadrature,
# an integral equation (sharp-k) and Rice's rate (Gaussian). The sharp-k watched_P are from plain walks.
sharp_k:
  peak_tau: 9.25
  peak_variance: 0.0965325
  peak_P1: 0.0737586
  watched_P: # tau: [P, standard error], for walks watched every 0.01
    8: [0.0769, 0.0002]
    9: [0.1855, 0.0002]
    10: [0.2207, 0.0002]
    20: [0.2234, 0.0002]
  continuum_P: [0.2396911, 1.0e-4] # value, relative tolerance
  rate_tau: 8.04
  conclusion: P1 and P2 both matter there (dP1/dP)
  share_of_P1: 0.38
gaussian:
  peak_tau: 5.79
  peak_variance: 0.1010448
  peak_P1: 0.0784392
  watched_P:
    20: [0.08146, 0.00001]
  continuum_P: [0.0814555, 1.0e-3]
  rate_tau: 4.02
  conclusion: P1 alone matters there (dP1/dP)
  share_of_P1: 1.00
