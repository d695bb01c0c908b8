"""Language models and voices, which are downloaded once and then kept."""
