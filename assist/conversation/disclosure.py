"""What the world outside the room is told of the patient's writing, and when it is told nothing."""

from assist.conversation.conversation import Conversation
from assist.conversation.meaning.dialogue import Dialogue
from assist.conversation.orders import Conceal
from assist.conversation.privacy import Privacy
from assist.events import Draft, PrivacySet


class Disclosure:
    """Tells each change of the draft and of the privacy once."""

    def __init__(self, conversation: Conversation, dialogue: Dialogue) -> None:
        self._conversation = conversation
        self._dialogue = dialogue
        self._privacy: Privacy | None = None
        self._is_concealed = False
        self._draft = ""

    def update(self) -> None:
        """Call this between rounds. A draft that goes private is told as empty, which clears a phone."""
        conversation = self._conversation
        dialogue = self._dialogue
        privacy = dialogue.privacy
        time_s = conversation.engine.time_s
        conversation.screen.show_privacy(privacy.is_on)
        if conversation.practice:
            return
        if privacy != self._privacy:
            self._privacy = privacy
            conversation.emit(PrivacySet(time_s, privacy.is_on, bool(privacy.shows_drafts)))
        if dialogue.menus.is_concealed != self._is_concealed:
            self._is_concealed = not self._is_concealed
            conversation.order(Conceal(self._is_concealed))
        draft = "" if self._is_concealed else dialogue.written
        if draft != self._draft:
            self._draft = draft
            conversation.emit(Draft(time_s, draft))
