"""Correct characters a minute, with a language model and without, for grafted patients who err.

Each sentence is new to the speller. Sentences that the patient has said before are measured apart, and so
are the large keyboard, a whole letter, the time to choose Help, and what is chosen when nothing is wanted.
"""

import multiprocessing
import re
import time
from collections import Counter
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
from testbed import harness
from testbed.donors import everyone
from testbed.grafted_patient import MANNERS, Manner
from testbed.letter_sitting import LetterSitting
from testbed.selection_conditions import Condition
from testbed.selection_sittings import prepare
from testbed.sitting import PATIENCE_S
from testbed.spelling_sitting import IDLE_SPELL_S

from assist.fetching.pretrained import DEFAULT_MODEL, fetch_model
from assist.session.predictor import open_model
from assist.settings import Settings
from models.spelling.language import Context, Forecast, LanguageModel

HEADER = [
    "",
    "Texts",
    "Characters a minute",
    "A selection",
    "Blinks a character",
    "Spoken wrong",
    "False calls",
    "Unfinished",
]
# Each worker holds its own copy of the language model, so more of them would need more memory.
WORKERS = 2
# Each person says so many of their sentences again, after the whole sample has been said once.
REPEATED_EACH = 2
LETTER_CHARACTERS = 200
HELP_TRIES = 6  # by each person
ENLARGED = (1.1, 1.5)  # the range of an answer's size with --enlarged, over that of a natural blink


@dataclass(frozen=True)
class Part:
    """One row of the results."""

    title: str
    task: str  # "spell", "repeat", "letter", "help" or "idle"
    keyboard: str = "usual"
    has_model: bool = True


PARTS = {
    "model": Part("with the model", "spell"),
    "plain": Part("without", "spell", has_model=False),
    "repeated": Part("said before", "repeat"),
    "large": Part("large keyboard", "spell", "blocks"),
    "letter": Part("a letter", "letter"),
    "help": Part("usual keyboard", "help"),
    "large-help": Part("large keyboard", "help", "blocks"),
    "idle": Part("usual keyboard", "idle"),
    "large-idle": Part("large keyboard", "idle", "blocks"),
}


@dataclass(frozen=True)
class Job:
    """One person's sittings, as they are sent to a worker."""

    root: Path
    half: str
    person: int  # an index into `everyone`, and the seed
    manner: Manner
    spoken_cues: bool
    language_model: str
    parts: list[str]  # keys of `PARTS`
    sample: list[str]  # everyone's sentences
    sentences: list[str]  # this person's
    letter: str  # this person's, if they write one
    idle_s: float


@dataclass
class Result:
    """What came of one person's sittings."""

    counts: dict[str, Counter[str]] = field(default_factory=dict)  # summed, by part
    helps_s: dict[str, list[float]] = field(default_factory=dict)  # of each try, by part
    predictions_s: list[float] = field(default_factory=list)


def as_spelt(sentence: str) -> str:
    """What a patient would spell of it: no capitals, no commas or the like, and no stop at the end."""
    spellable = re.sub(r"[^a-z0-9'?. ]", " ", sentence.lower().replace("!", "."))
    # The keyboard takes away a space before a stop or a question mark.
    return re.sub(r" (?=[.?])", "", " ".join(spellable.split())).rstrip(". ")


def sample_sentences(path: Path) -> list[str]:
    """The file's lines as they would be spelt, in a seeded random order."""
    spelt = [as_spelt(line) for line in harness.require(path).read_text("utf-8").splitlines()]
    return np.random.default_rng(0).permutation([line for line in spelt if line]).tolist()


def letters_of(sentences: Iterable[str]) -> list[str]:
    """The sentences, with their stops, in letters that each end as soon as they have `LETTER_CHARACTERS`."""
    letters = [""]
    for sentence in sentences:
        if len(letters[-1]) >= LETTER_CHARACTERS:
            letters.append("")
        if re.fullmatch(r"[\w' ]+\w\??", sentence):
            letters[-1] = f"{letters[-1]} {sentence}{'' if sentence.endswith('?') else '.'}".lstrip()
    return letters[:-1]


@cache
def _language_model(name: str) -> LanguageModel:
    return open_model(name, "en")


def sit(job: Job) -> Result:
    """A calibration, and then a sitting for each part. Each begins as the calibration left the patient."""
    result = Result()

    @cache
    def predict(context: Context) -> tuple[Forecast, float]:
        """The model has one thread, so its processor time is what it takes on a core that is free."""
        language_model = _language_model(job.language_model)
        start_s = time.process_time()
        forecast = language_model.forecast(context)
        result.predictions_s.append(time.process_time() - start_s)
        return forecast, result.predictions_s[-1]

    donor = everyone(job.root, job.half)[job.person]
    patient, model, _ = prepare(
        job.root, donor, Condition(manner=job.manner), np.random.default_rng(job.person)
    )
    for name in job.parts:
        part = PARTS[name]
        settings = Settings(keyboard=part.keyboard, spoken_cues=job.spoken_cues)
        sitting = LetterSitting(*deepcopy((patient, model)), predict if part.has_model else None, settings)
        match part.task:
            case "spell":
                result.counts[name] = total(map(sitting.spell, job.sentences))
            case "repeat":
                repeated = job.sentences[:REPEATED_EACH]
                result.counts[name] = total(sitting.spell(sentence, job.sample) for sentence in repeated)
            case "letter":
                result.counts[name] = sitting.send_letter(job.letter) if job.letter else Counter()
            case "help":
                result.helps_s[name] = [sitting.call_for_help() for _ in range(HELP_TRIES)]
            case "idle":
                result.counts[name] = sitting.stay_idle(job.idle_s)
    return result


def total(counts: Iterable[Counter[str]]) -> Counter[str]:
    """These counts together."""
    return sum(counts, Counter[str]())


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
        counts["called"],
        counts["unfinished"],
    ]


def speed_figures(names: list[str], results: list[Result]) -> dict[str, float]:
    """Prints the tables of the parts in which something is written, and gives their figures."""
    totals = {
        name: total(result.counts[name] for result in results)
        for name in results[0].counts
        if PARTS[name].task != "idle" and any(result.counts[name] for result in results)
    }
    if "model" in totals:
        spelt = zip(names, (result.counts["model"] for result in results), strict=True)
        rows = [row(name, counts) for name, counts in spelt if counts]
        harness.show("Each grafted patient, with the model", [HEADER, *rows])
    if totals:
        rows = [row(PARTS[name].title, counts) for name, counts in totals.items()]
        harness.show("All, with every pause and correction", [HEADER, *rows])
    figures = {}
    for name, counts in totals.items():
        suffix = {"model": "", "plain": "_without_model"}.get(name, f"_{name}")
        prefix = "" if name == "model" else f"{name}_"
        figures |= {
            f"characters_per_minute{suffix}": counts["characters"] / counts["minutes"],
            f"{prefix}blinks_per_character": counts["blinks"] / max(counts["characters"], 1),
            f"{prefix}sentences": counts["sentences"],
            f"{prefix}spoken_wrong": counts["wrong"],
            f"{prefix}false_calls": counts["called"],
        }
    if letters := totals.get("letter"):
        figures["letter_minutes"] = letters["minutes"] / letters["sentences"]
        for stage in ("correcting", "sending"):
            figures[f"letter_{stage}_s"] = letters[f"{stage}_s"] / letters["sentences"]
    return figures


def help_figures(results: list[Result]) -> dict[str, float]:
    """Prints how long Help took, and gives that as figures."""
    figures = {}
    rows = []
    for name in results[0].helps_s:
        tries_s = np.concatenate([result.helps_s[name] for result in results])
        median_s, p90_s = np.percentile(tries_s, [50, 90], method="higher")
        missed = int(np.isinf(tries_s).sum())
        rows.append([PARTS[name].title, len(tries_s), f"{median_s:.1f}", f"{p90_s:.1f}", missed])
        prefix = name.replace("-", "_")
        figures |= {f"{prefix}_median_s": min(median_s, PATIENCE_S), f"{prefix}_missed": missed}
    if rows:
        header = ["", "Tries", "Median s", "90th percentile", f"Not within {PATIENCE_S:.0f} s"]
        harness.show("From a letter to the alarm, by Help", [header, *rows])
    return figures


def idle_figures(results: list[Result]) -> dict[str, float]:
    """Prints what was chosen while nothing was wanted, and gives that as figures."""
    figures = {}
    rows = []
    keys = ("hours", "spelt", "spoken", "called")
    for name in results[0].counts:
        if PARTS[name].task == "idle":
            counts = total(result.counts[name] for result in results)
            rows.append([PARTS[name].title, *(round(counts[key], 1) for key in keys)])
            figures |= {f"{name.replace('-', '_')}_{key}": counts[key] for key in keys}
    if rows:
        harness.show("Wanting nothing, half way through a sentence", [["", *map(str.title, keys)], *rows])
    return figures


def main() -> None:
    parser = harness.parser(__doc__)
    harness.add_half(parser)
    parser.add_argument("--model", default=DEFAULT_MODEL, help="a Hugging Face name, or a folder")
    parser.add_argument("--sentences", type=int, default=112)
    parser.add_argument("--letters", type=int, default=16, help="at most one for each patient")
    parser.add_argument("--idle-hours", type=float, default=10, help="on each keyboard")
    parser.add_argument("--tempo", choices=MANNERS, default="quick", help="of the patients")
    parser.add_argument("--enlarged", action="store_true", help="answers are larger than natural blinks")
    parser.add_argument("--spoken-cues", action="store_true")
    parser.add_argument(
        "--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART", help="some of: %(choices)s"
    )
    parser.add_argument("--processes", type=int, default=WORKERS, metavar="N")
    args = parser.parse_args()
    all_sentences = sample_sentences(args.recordings / "sentences.txt")
    sample = all_sentences[: args.sentences]
    letters = letters_of(all_sentences)[: args.letters]
    names = [donor.name for donor in everyone(args.recordings, args.half)]
    if not Path(args.model).is_dir():
        fetch_model(args.model)
    manner = MANNERS[args.tempo]
    idle_spells = np.ceil(args.idle_hours * (3600 / IDLE_SPELL_S) / len(names))
    jobs = [
        Job(
            args.recordings,
            args.half,
            person,
            replace(manner, sizes=ENLARGED) if args.enlarged else manner,
            args.spoken_cues,
            args.model,
            args.only,
            sample,
            sample[person :: len(names)],
            letters[person] if person < len(letters) else "",
            IDLE_SPELL_S * idle_spells,
        )
        for person in range(len(names))
    ]
    with multiprocessing.get_context("spawn").Pool(args.processes) as pool:
        results = pool.map(sit, jobs, chunksize=1)

    figures = speed_figures(names, results) | help_figures(results) | idle_figures(results)
    if predictions_s := [taken_s for result in results for taken_s in result.predictions_s]:
        figures["prediction_p95_s"] = np.percentile(predictions_s, 95)
    harness.finish(figures)


if __name__ == "__main__":
    main()
