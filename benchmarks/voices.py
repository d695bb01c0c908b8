"""How many words of the boards' sentences Whisper understands from each voice."""

import re
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from scipy.io import wavfile
from scipy.signal import resample_poly
from testbed import harness

from assist.console import say
from assist.fetching.pretrained import fetch_voice
from assist.sound.speaking.speech import Synthesiser
from stimulus.language import Language

# Whisper takes sound only at this rate.
WHISPER_HZ = 16_000
# It is given this many sentences at a time, which bounds its memory.
BATCH = 8
# The sentences are short, so a longer transcript would be Whisper repeating itself.
MAX_TOKENS = 20


def words(text: str) -> list[str]:
    """The words of a text, so that case, punctuation and contractions do not count as errors."""
    return re.findall(r"[a-z]+", text.lower().replace("i'm", "i am").replace("it's", "it is"))


def edits(said: list[str], heard: list[str]) -> int:
    """The fewest words to add, drop or change: Levenshtein's distance, a row of its table at a time."""
    row = list(range(len(heard) + 1))
    for i, word in enumerate(said, 1):
        above = row
        row = [i]
        for j, other in enumerate(heard):
            row.append(min(above[j] + (word != other), above[j + 1] + 1, row[j] + 1))
    return row[-1]


def spoken(voice: str, sentences: list[str]) -> tuple[list[np.ndarray], float]:
    """Each sentence's sound, from −1 to 1 at Whisper's rate, and the median seconds to make one."""
    sounds = []
    times_s = []
    synthesiser = Synthesiser("en", fetch_voice(voice) if voice != "plain" else None, say)
    with closing(synthesiser), tempfile.TemporaryDirectory() as folder:
        synthesiser.settled.wait()
        assert (synthesiser.name == "plain") == (voice == "plain")
        path = Path(folder, "said.wav")
        for sentence in sentences:
            start_s = time.perf_counter()
            synthesiser.write(sentence, path)
            times_s.append(time.perf_counter() - start_s)
            rate_hz, samples = wavfile.read(path)
            sounds.append(resample_poly(samples / 2**15, WHISPER_HZ, rate_hz).astype(np.float32))
    return sounds, float(np.median(times_s))


def main() -> None:
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    parser = harness.parser(__doc__)
    parser.add_argument("--whisper", default="openai/whisper-tiny")
    parser.add_argument("--voices", nargs="+", default=["plain", *Language("en").voices])
    args = parser.parse_args()
    rows = []
    rates = {}
    # An item is its label and then, if it speaks one, its sentence.
    sentences = [item[1] for item in Language().table("items").values() if len(item) > 1]
    processor = WhisperProcessor.from_pretrained(args.whisper)
    model = WhisperForConditionalGeneration.from_pretrained(args.whisper)
    for voice in args.voices:
        sounds, median_s = spoken(voice, sentences)
        features = processor(sounds, sampling_rate=WHISPER_HZ, return_tensors="pt").input_features
        tokens = []
        for batch in features.split(BATCH):
            tokens.extend(model.generate(batch, language="en", max_new_tokens=MAX_TOKENS))
        heard = processor.batch_decode(tokens, skip_special_tokens=True)
        errors = [edits(words(said), words(text)) for said, text in zip(sentences, heard, strict=True)]
        rates[voice] = round(sum(errors) / sum(len(words(said)) for said in sentences), 3)
        rows.append([voice, f"{rates[voice]:.1%}", f"{errors.count(0)}/{len(errors)}", f"{median_s:.2f}"])
    harness.show(
        f"Heard by {args.whisper}", [["Voice", "Word errors", "Sentences right", "Seconds to make"], *rows]
    )
    harness.finish({"word_error_rates": rates})


if __name__ == "__main__":
    main()
