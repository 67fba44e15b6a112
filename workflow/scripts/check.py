"""Print the table of claims, and fail if any of them does."""

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.pipeline.job import Job, run


def main(job: Job) -> str:
    claims = store.read_table(job.input.claims[0])
    text = claims.to_string(index=False, float_format="{:.6g}".format)
    print(text, flush=True)
    if failed := (claims.verdict != "pass").sum():
        raise PbhwalkError(
            f"{failed} of {len(claims)} claims fail (the references hold only at the paper's "
            f"settings, and some claims need 2e4 walks or more); see {job.input.claims[0]}"
        )
    return text


run(main)
