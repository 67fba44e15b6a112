"""Print the claims and the headline numbers. Fail if any of them does, or if no claim applies."""

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.paper.claims import tally
from pbhwalk.paper.headline import outcome
from pbhwalk.pipeline.job import Job, run


def main(job: Job) -> str:
    path = job.input.claims[0]
    claims = store.read_table(path)
    verdicts = claims.verdict.tolist()
    explained = [
        f"skip: {why}" if verdict == "skip" else verdict
        for verdict, why in zip(verdicts, claims.skipped, strict=True)
    ]
    shown = claims.drop(columns="skipped").assign(verdict=explained)
    text = shown.to_string(index=False, float_format="{:.6g}".format) + "\n" + tally(verdicts)
    numbers = store.read_table(job.input.headline[0])
    compared = numbers.verdict.tolist()
    if "skip" not in compared:
        text += "\n\n" + numbers.to_string(index=False, float_format="{:.8g}".format)
    if "FAIL" not in compared:
        text += "\n" + outcome(compared)
    print(text, flush=True)
    if failed := verdicts.count("FAIL"):
        raise PbhwalkError(f"{failed} of {len(claims)} claims fail; see {path}")
    if "pass" not in verdicts:
        raise PbhwalkError("no claim applies to these settings, so nothing was checked")
    if "FAIL" in compared:
        raise PbhwalkError(outcome(compared))
    return text


run(main)
