"""What a selection means: the boards, the sentence so far, and spelling."""
