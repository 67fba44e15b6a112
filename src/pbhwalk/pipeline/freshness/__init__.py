"""How a result is known to be what today's settings, files, code and libraries would give.

Snakemake compares file times, which a copy or a `git restore` scrambles, and it does not see an
edit to an imported module. So we compare contents. Before a run, each job gets a *recipe*: digests
of all that decides its outputs. A finished job leaves a *receipt*: that recipe, and a checksum of
each output. A result is stale if it has no receipt, if the receipt has another recipe than today's,
or if the output no longer has its checksum. Start at `recipes.Task.why_stale`, which is that test.

    recipes      computes a job's recipe, and makes Snakemake rerun the job if it is stale
    receipts     writes and reads receipts
    sources      finds the code and the libraries behind a script
    user_files   finds the files behind a user's paths, and notices if they change during a run
    _declared    reads from the settings' types which of them are paths, code or text
    snapshots    keeps what a run planned, for its later jobs and for the next run
    digests      gives equal settings the same short name

`tracked`, in workflow/rules/freshness.smk, connects all this to a rule.
"""
