"""From first crossings to a mass function, and what is asked of one. Start at `mass_function`.

amplitude, allowed                 the amplitude for a given f_PBH, or the largest allowed
bounds                             a mass function's verdict against observational bounds
bound, bound_table, bound_files    one bound; reading it; and gathering many
estimates, comparison              the usual estimates, such as Press and Schechter's
"""
