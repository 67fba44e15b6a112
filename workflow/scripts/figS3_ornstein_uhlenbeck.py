"""Figure S3: the Ornstein–Uhlenbeck process and its Cholesky factor."""

from pbhwalk import store
from pbhwalk.pipeline.job import Job, run
from pbhwalk.plots.style import figure


def main(job: Job) -> None:
    tables = store.read_tables(job.input.tables)
    table = tables["supplement/ornstein_uhlenbeck"]
    with figure(job.output) as (left, right):
        for j in (name.split()[1] for name in table if name.startswith("closed")):
            rows = table[int(j) :]
            (line,) = left.plot(rows.t, rows[f"closed {j}"], label=f"$j = {j}$")
            left.plot(rows.t[::3], rows[f"numerical {j}"][::3], ".", color=line.get_color())
        left.set(xlabel="$t_i$", ylabel="$L_{ij}$", title="closed form (lines), numerical (dots)")
        left.legend()

        right.plot(table.t, table.variance, "k", label="analytic")
        right.plot(table.t[::3], table.sampled[::3], ".", label="sampled")
        right.set(xlabel="$t$", ylabel=r"$\langle\xi^2\rangle$", title="variance")
        right.legend()


run(main)
