"""A sitting in which a grafted patient also writes a letter, changes an early word of it, and sends it."""

from collections import Counter
from dataclasses import dataclass

from assist.conversation.mailbox import Mailbox, Person
from assist.conversation.meaning.drafts import Draft
from assist.conversation.meaning.speller import SPOKEN
from assist.conversation.orders import Output, Post
from assist.events import Selection
from testbed.spelling_sitting import GIVE_UP_S, GIVE_UP_S_PER_CHARACTER, SpellingSitting, is_call, wanted

CHANGED_WORD = 3  # its number in the letter
FIRST_THOUGHT = "perhaps"  # is written in its place, and changed once the rest stands


@dataclass
class _Plan:
    """What the patient means to write, and how far they have come."""

    letter: str
    first_version: str
    changed: Draft  # with the cursor just after the right word
    stage: str = "writing"  # and then "correcting" and "sending"

    @classmethod
    def of(cls, letter: str) -> "_Plan":
        word = Draft(letter).words[CHANGED_WORD - 1]
        after = letter[word.end() :]
        return cls(letter, letter[: word.start()] + FIRST_THOUGHT + after, Draft(letter[: word.end()], after))

    def follow(self, draft: Draft) -> None:
        """Go on to the next stage, if this draft ends one."""
        whole = "" if draft.after else draft.text.strip()
        if whole == self.letter:
            self.stage = "sending"
        elif whole == self.first_version:
            self.stage = "correcting"

    def key(self, items: tuple[str, ...], draft: Draft) -> str:
        """The key to go for on the keyboard."""
        if self.stage == "writing" and not draft.after:
            return wanted(items, draft.text, self.first_version)
        if draft.after.rstrip() == self.changed.after:
            return wanted(items, draft.text, self.changed.text, finish="done")
        return {self.first_version: "more", self.letter: "send"}.get(draft.text.strip(), "undo")

    def entries(self, items: tuple[str, ...]) -> list[str]:
        """The items of menus that lead on at this stage."""
        if self.stage == "sending":
            return ["next", "yes"] if "hear" in items else []
        parts = {name: name.split("-")[1:] for name in items if name.startswith("words-")}
        holding = [name for name, (first, last) in parts.items() if int(first) <= CHANGED_WORD <= int(last)]
        return ["change-word", *holding] if self.stage == "correcting" else []


class LetterSitting(SpellingSitting):
    """Nothing is really sent."""

    _posted: Post | None = None

    def do(self, output: Output) -> None:
        super().do(output)
        if isinstance(output, Post):
            self._posted = output

    def send_letter(self, letter: str) -> Counter[str]:
        """From the first board to the confirmation. Counts as `spell` does, and each stage's seconds."""
        self.conversation.set_mailbox(Mailbox((Person("Anna", "anna@example.org"),)))
        self._begin_with("")
        plan = _Plan.of(letter)
        counts: Counter[str] = Counter()
        start_s = self._selected_s = self.now_s
        seen = len(self.events)
        blinks_before = self.patient.n_blinks
        while not self._posted and self.now_s < start_s + GIVE_UP_S + GIVE_UP_S_PER_CHARACTER * len(letter):
            before_s = self._selected_s
            self._go_on(plan)
            counts[f"{plan.stage}_s"] += self._selected_s - before_s
        chosen = [event.item for event in self.events[seen:] if isinstance(event, Selection)]
        is_right = bool(self._posted and self._posted.text.lower() == letter)
        return counts + Counter(
            sentences=1,
            unfinished=not is_right,
            wrong=bool(self._posted and not is_right) or any(name in SPOKEN for name in chosen),
            called=sum(map(is_call, self.events[seen:])),
            characters=len(letter) if is_right else 0,
            minutes=((self._selected_s if is_right else self.now_s) - start_s) / 60,
            selections=len(chosen),
            blinks=self.patient.n_blinks - blinks_before,
        )

    def _go_on(self, plan: _Plan) -> None:
        """Make one choice. A letter that a slip has put aside is found again by way of its person."""
        items = self._items
        draft = self.dialogue.menus.desk.draft
        plan.follow(draft)
        if self.dialogue.menus.top:
            self._choose_first("person-1", "write", *plan.entries(items), "go-back", "no")
        elif self.dialogue.spelling:
            self._go_for(plan.key(items, draft) if draft.to else "home")
        else:
            self._choose_first("letters", "home")
