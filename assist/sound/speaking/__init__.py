"""From a sentence to its speech: the wording, the language and the voice."""
