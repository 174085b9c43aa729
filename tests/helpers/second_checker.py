"""Holds the checker that is extracted from Coq against the Python one."""

import json
import random
import shutil
import subprocess
import tempfile
import traceback
from fractions import Fraction
from pathlib import Path

from support import edit_json, edit_lines

import svocert
from certificates.checker import folder as python
from svocert._verify.verified import program, second_opinion

PROVE, LIMITS = python.prove, (python.MAX_WITNESS, python.MAX_KEPT)
FILES = ("certificate.jsonl", "sets.jsonl")
# The Python functions whose work on format 1 the verified checker names as not covered: (file, function), or a file.
OF_FORMAT_1 = {("boundedness.py", "read_boundedness"), ("a_priori.py", "boundedness"), ("control.py", None)}
# It checks a fit after the summary, which `prove_both` has only if Python accepts. Its own tests have the refusals.
AFTER_THE_SUMMARY = {("fit.py", None), ("records.py", "_fit"), ("folder.py", "_below")}


def verified(folder):
    done = subprocess.run([program(), folder], capture_output=True, text=True, timeout=120, check=False)
    return done.returncode, done.stdout


def calls(error):
    """Return the (file, function) of each call that led to a rejection."""
    found = set()
    while error:
        for frame in traceback.extract_tb(error.__traceback__):
            found |= {(Path(frame.filename).name, frame.name), (Path(frame.filename).name, None)}
        error = error.__context__
    return found


def is_covered(folder, error):
    called = calls(error)
    about_a_fit = called & AFTER_THE_SUMMARY or "cannot be a fit" in str(error)
    if about_a_fit or (python.MAX_WITNESS, python.MAX_KEPT) != LIMITS:
        return False
    try:
        with (folder / "certificate.jsonl").open() as lines:
            return not (json.loads(lines.readline())["format"] == 1 and called & OF_FORMAT_1)
    except (ValueError, LookupError, TypeError, OSError, RecursionError):
        return True


def prove_both(folder, watch=lambda _: None):
    """Do as `prove` does, and require the verified checker to accept or refuse likewise."""
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name)
        for file in (*FILES, *(python.BELOW + name for name in FILES), python.SMOOTHED):
            (copy / file).symlink_to((folder / file).resolve())
        try:
            proved = PROVE(folder, watch)
        except python.Rejected as error:
            if is_covered(folder, error) and ("about.py", None) not in calls(error):
                status, said = verified(copy)
                # There is no summary, so it must not get that far.
                refused = status == 1 and "summary.json" not in said
                assert refused or said.startswith("NOT CHECKED"), f"only Python refuses: {error}"
            raise
        (copy / "summary.json").write_text(json.dumps(python.findings(proved)))
        status, said = second_opinion(copy, proved)
        assert status == 3 or (status == 0 and proved.complete), f"only Python accepts: {said}"
        assert "does not confirm" not in said and "no verdict" not in said, said
        return proved


def places(value):
    """Yield (container, key) for everything inside a JSON value."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def alter(records, rng):
    parent, key = rng.choice(list(places(rng.choice(records))))
    value = parent[key]
    if rng.random() < 0.15:
        del parent[key]
    elif isinstance(value, list) and value:
        value.insert(rng.randrange(len(value)), rng.choice(value))
    elif type(value) is int:
        parent[key] += rng.choice([-1, 1])
    else:
        try:
            parent[key] = str(
                Fraction(value) + rng.choice([-1, 1]) * Fraction(1, 10 ** rng.choice([0, 3, 12]))
            )
        except (TypeError, ValueError):
            parent[key] = rng.choice([None, [], {}, "other", 0])


def refusals(source, chosen, trials, folder, seed=0):
    """Edit one of the `chosen` parts of a certificate at a time, and count how often both checkers refuse."""
    rng, refused = random.Random(seed), 0
    for _ in range(trials):
        shutil.copytree(source, folder, dirs_exist_ok=True)
        edit_lines(folder / "certificate.jsonl", lambda records: alter(chosen(records), rng))
        try:
            prove_both(folder)
        except python.Rejected:
            refused += 1
    return refused


def scaling(*path, by="101/100"):
    """Return an edit that multiplies one number in a file, or makes a 0 small."""

    def edit(records):
        *parents, key = path
        for parent in parents:
            records = records[parent]
        records[key] = str(Fraction(records[key]) * Fraction(by) or Fraction(1, 100))

    return edit


OTHER_PERIOD = scaling(0, "statement", "sampling", "period")
OTHER_ENTRY = scaling(0, "statement", "plant", "terms", 1, 0, 0)


def assert_confirmed(folder):
    """Require that the verified checker accepts a folder alone, and confirms each of the Python checker's claims."""
    result = svocert.check(folder, verified=True)
    assert (result.exit_status, result.verified.exit_status) == (0, 0), result.verified.text
    return result.verified.text


def assert_edit_refused(source, folder, edit, name="certificate.jsonl"):
    """Require that both checkers refuse a copy with one file edited, and that it is that file which is faulted."""
    shutil.copytree(source, folder, dirs_exist_ok=True)
    (edit_lines if name.endswith("jsonl") else edit_json)(folder / name, edit)
    status, said = verified(folder)
    assert status == 1 and said.startswith(f"INVALID: {name}"), said
    assert svocert.check(folder).exit_status == 1
