"""The one queue through which every thread reaches the session's loop."""

import queue
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from assist.events import Alarm
from assist.messages import SoundChanged, ThreadDied, ToSession
from stimulus.scene import News

if TYPE_CHECKING:
    from acquisition.lsl.deliveries import Delivery
    from assist.conversation.mailbox import Mailbox
    from assist.session.classifier_host import ClassifierFailed
    from assist.session.edit_watch import Edited
    from assist.session.predictor import ForecastReady


@dataclass(frozen=True)
class GuardianSilent:
    """The guardian is silent, and this process is ringing in its place."""

    alarm: Alarm
    for_good: bool  # The guardian has died, and so will not speak again.


Inbound: TypeAlias = (
    "Delivery | News | ToSession | SoundChanged | ThreadDied | GuardianSilent | ForecastReady | Edited"
    " | ClassifierFailed | Mailbox"
)
Inbox: TypeAlias = "queue.SimpleQueue[Inbound]"
