"""Correct characters a minute, with a language model and without, for grafted patients who err.

Each sentence is new to the speller. Sentences that the patient has said before are measured apart.
"""

import multiprocessing
import re
import time
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from testbed import harness
from testbed.donors import everyone
from testbed.grafted_patient import MANNERS
from testbed.selection_conditions import Condition
from testbed.selection_sittings import prepare
from testbed.spelling_sitting import IDLE_SPELL_S, SpellingSitting

from assist.fetching.pretrained import DEFAULT_MODEL, fetch_model
from assist.session.predictor import open_model
from models.spelling.language import Context, Forecast, LanguageModel

HEADER = [
    "",
    "Sentences",
    "Characters a minute",
    "A selection",
    "Blinks a character",
    "Spoken wrong",
    "Unfinished",
]
# Each worker holds its own copy of the language model, so more of them would need more memory.
WORKERS = 2
# Each person says so many of their sentences again, after the whole sample has been said once.
REPEATED_EACH = 2


@dataclass(frozen=True)
class Job:
    """One person's sitting, as it is sent to a worker."""

    root: Path
    half: str
    person: int  # an index into `everyone`, and the seed
    sentences: list[str]
    language_model: str  # "" for none
    idle_s: float  # If this is not zero, the patient idles for so long, and spells nothing.
    tempo: str  # a key of `MANNERS`
    earlier: tuple[str, ...] = ()  # the messages that the speller remembers


@dataclass(frozen=True)
class Result:
    """The summed counts of a sitting, and the seconds that each of its predictions took."""

    counts: Counter[str]
    predictions_s: list[float]


def as_spelt(sentence: str) -> str:
    """What a patient would spell of it: no capitals, no commas or the like, and no stop at the end."""
    spellable = re.sub(r"[^a-z0-9'?. ]", " ", sentence.lower().replace("!", "."))
    return " ".join(spellable.split()).rstrip(". ")


def sample_sentences(path: Path, count: int) -> list[str]:
    """A seeded sample of the file's lines, as they would be spelt."""
    spelt = [as_spelt(line) for line in harness.require(path).read_text("utf-8").splitlines()]
    return np.random.default_rng(0).permutation([line for line in spelt if line])[:count].tolist()


@cache
def _language_model(name: str) -> LanguageModel:
    return open_model(name, "en")


def sit(job: Job) -> Result:
    """A calibration, and then the job's sentences or its idle time."""
    predictions_s: list[float] = []

    def predict(context: Context) -> tuple[Forecast, float]:
        language_model = _language_model(job.language_model)
        start_s = time.perf_counter()
        forecast = language_model.forecast(context)
        predictions_s.append(time.perf_counter() - start_s)
        return forecast, predictions_s[-1]

    donor = everyone(job.root, job.half)[job.person]
    patient, model, _ = prepare(
        job.root, donor, Condition(manner=MANNERS[job.tempo]), np.random.default_rng(job.person)
    )
    sitting = SpellingSitting(patient, model, predict if job.language_model else None)
    if job.idle_s:
        return Result(sitting.stay_idle(job.idle_s), predictions_s)
    spelt = [sitting.spell(sentence, job.earlier) for sentence in job.sentences]
    return Result(sum(spelt, Counter[str]()), predictions_s)


def total(results: list[Result]) -> Counter[str]:
    """The counts of these sittings together."""
    return sum((result.counts for result in results), Counter[str]())


def row(name: str, counts: Counter[str]) -> list[object]:
    """The cells under `HEADER`."""
    characters = max(counts["characters"], 1)
    return [
        name,
        counts["sentences"],
        f"{characters / counts['minutes']:.1f}",
        f"{characters / counts['selections']:.1f}",
        f"{counts['blinks'] / characters:.1f}",
        counts["wrong"],
        counts["unfinished"],
    ]


def main() -> None:
    parser = harness.parser(__doc__)
    harness.add_half(parser)
    parser.add_argument("--model", default=DEFAULT_MODEL, help="a Hugging Face name, or a folder")
    parser.add_argument("--sentences", type=int, default=112)
    parser.add_argument("--idle-hours", type=float, default=10)
    parser.add_argument("--tempo", choices=MANNERS, default="quick", help="of the patients")
    args = parser.parse_args()
    sentences = sample_sentences(args.recordings / "sentences.txt", args.sentences)
    people = everyone(args.recordings, args.half)
    if not Path(args.model).is_dir():
        fetch_model(args.model)

    def jobs(language_model: str, idle_s: float = 0) -> list[Job]:
        """One for each person. The sentences are dealt out among them."""
        return [
            Job(
                args.recordings,
                args.half,
                person,
                sentences[person :: len(people)],
                language_model,
                idle_s,
                args.tempo,
            )
            for person in range(len(people))
        ]

    repeats = [
        replace(job, sentences=job.sentences[:REPEATED_EACH], earlier=tuple(sentences))
        for job in jobs(args.model)
    ]
    spells_each = np.ceil(args.idle_hours * (3600 / IDLE_SPELL_S) / len(people))
    idling = []
    with multiprocessing.get_context("spawn").Pool(WORKERS) as pool:
        with_model = pool.map(sit, jobs(args.model), chunksize=1)
        without_model = pool.map(sit, jobs(""), chunksize=1)
        repeating = pool.map(sit, repeats, chunksize=1)
        if spells_each:
            idling = pool.map(sit, jobs(args.model, IDLE_SPELL_S * spells_each), chunksize=1)

    rows = [
        row(donor.name, result.counts)
        for donor, result in zip(people, with_model, strict=True)
        if result.counts
    ]
    harness.show("Each grafted patient, with the model", [HEADER, *rows])
    helped = total(with_model)
    unhelped = total(without_model)
    repeated = total(repeating)
    idle = total(idling)
    rows = [row("with the model", helped), row("without", unhelped), row("said before", repeated)]
    harness.show("All, with every pause and correction", [HEADER, *rows])
    predictions_s = [taken_s for result in with_model for taken_s in result.predictions_s]
    harness.finish(
        {
            "characters_per_minute": helped["characters"] / helped["minutes"],
            "characters_per_minute_without_model": unhelped["characters"] / unhelped["minutes"],
            "characters_per_minute_repeated": repeated["characters"] / repeated["minutes"],
            "repeated_sentences": repeated["sentences"],
            "repeated_spoken_wrong": repeated["wrong"],
            "blinks_per_character": helped["blinks"] / helped["characters"],
            "sentences": helped["sentences"],
            "spoken_wrong": helped["wrong"],
            "prediction_p95_s": np.percentile(predictions_s, 95),
            **{f"idle_{name}": idle[name] for name in ("hours", "spelt", "spoken")},
        }
    )


if __name__ == "__main__":
    main()
