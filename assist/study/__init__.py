"""The researcher's side: replay, training, reports, sleep and labelling."""
